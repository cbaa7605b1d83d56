import type { Catalog, DescribedEntity } from '@trivium/catalog';
import type { Need } from '../access/needs';

/** What a compiled statement was built from. It can be used again for as long as all of that holds. */
export class Dependencies {
  /** A column's type is a hint from a sample, so the statement may have to be planned again. */
  usesSamples = false;
  /** The grants on the views that it reads, of which its plan shows no trace. */
  readonly viewNeeds: Need[] = [];
  private readonly catalogVersion: number;
  private readonly answers = new Set<{ readonly isFresh: boolean }>();
  private readonly entities = new Set<DescribedEntity>();

  /** @param followsWrites whether fields that writes have added matter, as they do for SQL's `*` */
  constructor(
    private readonly catalog: Catalog,
    readonly followsWrites: boolean,
  ) {
    this.catalogVersion = catalog.state.version;
  }

  get hold(): boolean {
    if (this.catalog.state.version !== this.catalogVersion) return false;
    for (const answer of this.answers) if (!answer.isFresh) return false;
    for (const entity of this.entities) if (entity.outdated) return false;
    return true;
  }

  add(answer: { readonly isFresh: boolean }): void {
    this.answers.add(answer);
  }

  addEntity(entity: DescribedEntity): void {
    this.answers.add(entity.description);
    if (this.followsWrites) this.entities.add(entity);
  }
}
