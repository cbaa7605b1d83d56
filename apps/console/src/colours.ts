const HUES = [265, 175, 60, 335, 230, 135, 25, 300];

/** Gives each name the next colour, and the same one ever after. */
export function palette(): (name: string) => string {
  const hues = new Map<string, number | undefined>();
  return (name) => {
    if (!hues.has(name)) hues.set(name, HUES[hues.size % HUES.length]);
    return `oklch(0.66 0.15 ${hues.get(name)})`;
  };
}

/** Shared by the catalog and the plan. */
export const colourOfSource = palette();
