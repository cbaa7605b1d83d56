/** Neo4j reads `\u0060` as a backtick even inside a quoted name, so backslashes are escaped in that same form. */
export const quoteName = (name: string): string => `\`${name.replaceAll('\\', '\\u005C').replaceAll('`', '``')}\``;
