import { setFlagsFromString } from 'node:v8';

/** How far a heap may outgrow what was alive at its last full collection. V8 itself varies this from 10 to 300. */
const percents = {
  /** Passing buffers count too, and with less its small heap would be marked whole for every 30 MB of rows. */
  adapter: 300,
  /** With more, its memory under a steady load would rise in steps for minutes. */
  gateway: 130,
};

export const setHeapGrowth = (role: keyof typeof percents): void =>
  setFlagsFromString(`--heap-growing-percent=${percents[role]}`);
