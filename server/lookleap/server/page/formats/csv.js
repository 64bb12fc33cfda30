// Text as a spreadsheet copies or saves it.

/** The rows of cells. A cell in double quotes may hold the separator, a line break or `""`. */
export function rowsOf(text, separator) {
  const bare = `[^${separator}\\r\\n]*`;
  const cell = new RegExp(` *(?:"((?:[^"]|"")*)" *|(${bare}))(${separator}|\\r?\\n|$)`, "g");
  const rows = [[]];
  for (const [, inQuotes, plain, end] of text.matchAll(cell)) {
    rows.at(-1).push((inQuotes?.replaceAll('""', '"') ?? plain).replace(/\s+/g, " ").trim());
    if (!end) break;
    if (end !== separator) rows.push([]);
  }
  return rows;
}

/** A tab, or else whichever of a comma and a semicolon splits the first line into more cells. */
export function separatorOf(text) {
  const width = (separator) => rowsOf(text.trim(), separator)[0].length;
  return text.includes("\t") ? "\t" : width(";") > width(",") ? ";" : ",";
}
