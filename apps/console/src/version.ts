import { useReducer } from 'preact/hooks';

/** A count of changes, and the function that tells of one. */
export const useVersion = (): readonly [number, () => void] => useReducer<number, void>((count) => count + 1, 0);
