import type { Command } from '@trivium/algebra';
import type { StatementContext } from '../statements/context';

export type CommandOf<Kind extends Command['kind']> = Command & { readonly kind: Kind };

export type Handler<Kind extends Command['kind']> = (
  command: CommandOf<Kind>,
  context: StatementContext,
) => Promise<void>;
