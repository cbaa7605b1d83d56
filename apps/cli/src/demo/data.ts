import { required } from '@trivium/errors';
import { DateValue, Decimal, type Row } from '@trivium/values';

export interface Review {
  readonly customer_id: number;
  readonly product_id: number;
  readonly rating: number;
  readonly title: string;
  readonly scores: { readonly quality: number; readonly value: number };
  readonly tags: readonly string[];
  readonly replies?: readonly { readonly customer_id: number; readonly text: string }[];
}

export interface DemoData {
  readonly customers: readonly Row[];
  readonly products: readonly Row[];
  readonly orders: readonly Row[];
  readonly reviews: readonly Review[];
  /** Both ends are customers' ids. */
  readonly follows: readonly (readonly [follower: number, followed: number, since: number])[];
}

const givenNames =
  'Ada Bruno Chloé Dara Emil Farah Goran Hana Ines Jonas Kofi Lena Mateo Noor Omar Priya Rui Sana Tomás Yuki';
const familyNames = 'Berg Costa Diallo Fischer Haddad Ito Kowalski Novak Okafor Silva';
const places = [
  ['Lisbon', 'Portugal'],
  ['Oslo', 'Norway'],
  ['Zürich', 'Switzerland'],
  ['Nairobi', 'Kenya'],
  ['Osaka', 'Japan'],
  ['Toronto', 'Canada'],
  ['São Paulo', 'Brazil'],
  ['Melbourne', 'Australia'],
];
const makes = ['Classic', 'Compact', 'Deluxe', 'Travel', 'Studio'];
const goods = {
  kitchen: ['kettle', 'grinder', 'skillet'],
  audio: ['headphones', 'speaker', 'turntable'],
  outdoors: ['tent', 'lantern', 'backpack'],
  office: ['lamp', 'keyboard', 'chair'],
};
const titlesByRating = ['Broke in a week', 'Not for me', 'Does the job', 'Very good', 'Would buy again'];
const tags = ['gift', 'sturdy', 'light', 'bargain', 'stylish', 'noisy'];
const replies = ['Same here.', 'Mine was different.', 'Thanks, that helped.'];

const ORDERS = 2000;
const FIRST_DAY = DateValue.parse('2025-01-01').days;

/** A linear congruential generator: the same data on every machine. */
class Dice {
  private state = 20_590;

  /** From 0 up to, but without, `bound`. */
  below(bound: number): number {
    this.state = (Math.imul(this.state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * bound);
  }

  /** Favours small numbers, so that some customers and products stand out. */
  skewed(bound: number): number {
    return Math.min(this.below(bound), this.below(bound));
  }

  pick<T>(choices: readonly T[]): T {
    return required(choices[this.below(choices.length)]);
  }
}

const money = (cents: number): Decimal => new Decimal(BigInt(cents), 2);

function reviewOf(dice: Dice, customer: number, product: number, customers: number): Review {
  const rating = 5 - dice.skewed(5);
  const review = {
    customer_id: customer,
    product_id: product,
    rating,
    title: required(titlesByRating[rating - 1]),
    scores: { quality: Math.max(1, rating - dice.below(2)), value: 1 + dice.below(5) },
    tags: tags.filter(() => dice.below(4) === 0),
  };
  if (dice.below(5) > 0) return review;
  return { ...review, replies: [{ customer_id: 1 + dice.below(customers), text: dice.pick(replies) }] };
}

export function demoData(): DemoData {
  const dice = new Dice();
  const given = givenNames.split(' ');
  const family = familyNames.split(' ');
  const names = family.flatMap((_, round) =>
    given.map((name, index) => `${name} ${family[(round + index) % family.length]}`),
  );
  const customers = names.map((name, index) => [
    ...[index + 1, name, `customer${index + 1}@example.com`, ...dice.pick(places)],
    new DateValue(FIRST_DAY - 1 - dice.below(1000)),
  ]);
  const catalogue = Object.entries(goods)
    .flatMap(([category, items]) =>
      items.flatMap((item) => makes.map((make) => ({ name: `${make} ${item}`, category }))),
    )
    .map((product, index) => ({ ...product, id: index + 1, cents: 999 + 100 * dice.below(190) }));

  const reviews: Review[] = [];
  const orders = Array.from({ length: ORDERS }, (_, index) => {
    const [customer, product, quantity] = [1 + dice.skewed(names.length), dice.pick(catalogue), 1 + dice.skewed(4)];
    if (dice.below(5) < 2) reviews.push(reviewOf(dice, customer, product.id, names.length));
    const day = new DateValue(FIRST_DAY + Math.floor((index * 365) / ORDERS));
    return [index + 1, customer, product.id, quantity, money(quantity * product.cents), day];
  });
  const follows = names.flatMap((_, index) => {
    const followed = new Set(Array.from({ length: 1 + dice.below(9) }, () => 1 + dice.skewed(names.length)));
    followed.delete(index + 1);
    return Array.from(followed, (other) => [index + 1, other, 2020 + dice.below(6)] as const);
  });
  const products = catalogue.map(({ id, name, category, cents }) => [id, name, category, money(cents)]);
  return { customers, products, orders, reviews, follows };
}
