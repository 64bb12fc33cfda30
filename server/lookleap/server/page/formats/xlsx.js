// Writes an .xlsx file of one sheet. A string stays text: it is never a number, a date or a formula.

import { zip } from "./zip.js";

const SCHEMAS = "http://schemas.openxmlformats.org";
const MAIN = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const RELATION = `${SCHEMAS}/officeDocument/2006/relationships`;
const TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml";
const [NUMBER, TEXT, HEADER] = [0, 1, 2]; // Indexes of cellXfs.

const STYLES = `<styleSheet ${MAIN}>
<fonts><font><sz val="11"/></font><font><b/><sz val="11"/></font></fonts>
<fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
<borders><border/></borders>
<cellStyleXfs><xf/></cellStyleXfs>
<cellXfs><xf/><xf numFmtId="49" applyNumberFormat="1"/><xf numFmtId="49" fontId="1" applyFont="1"/></cellXfs>
<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>`;

/** The format writes what XML cannot hold as _xHHHH_, so text of that shape is escaped too. */
const escaped = (text) =>
  text
    .replace(
      /_(?=x[\da-f]{4}_)|[\0-\x08\x0b-\x1f\ufffe\uffff]/gi,
      (unit) => `_x${unit.charCodeAt().toString(16).toUpperCase().padStart(4, "0")}_`,
    )
    .replace(/[&<>]/g, (unit) => `&#${unit.charCodeAt()};`);

const letters = (column) =>
  (column < 26 ? "" : letters(Math.floor(column / 26) - 1)) +
  String.fromCharCode(65 + (column % 26));

function cell(value, column, row) {
  const place = `r="${letters(column)}${row + 1}"`;
  if (typeof value === "number") return `<c ${place} s="${NUMBER}"><v>${value}</v></c>`;
  return `<c ${place} s="${row ? TEXT : HEADER}" t="inlineStr"><is><t xml:space="preserve">${escaped(value)}</t></is></c>`;
}

function sheet(rows) {
  const width = (column) =>
    rows.reduce((most, row) => Math.max(most, String(row[column]).length), 0);
  const columns = rows[0].map(
    (_, n) =>
      `<col min="${n + 1}" max="${n + 1}" width="${Math.min(width(n) + 3, 70)}" customWidth="1"/>`,
  );
  const lines = rows.map(
    (cells, row) =>
      `<row r="${row + 1}">${cells.map((value, column) => cell(value, column, row)).join("")}</row>`,
  );
  return `<worksheet ${MAIN}><cols>${columns.join("")}</cols><sheetData>${lines.join("")}</sheetData></worksheet>`;
}

function relations(targets) {
  const one = ([kind, target]) =>
    `<Relationship Id="${kind}" Type="${RELATION}/${kind}" Target="${target}"/>`;
  return `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${Object.entries(targets).map(one).join("")}</Relationships>`;
}

/** `rows` hold strings and numbers, and the first row is the header. */
export const workbook = (rows) =>
  zip(`${TYPE}.sheet`, {
    "[Content_Types].xml": `<Types xmlns="${SCHEMAS}/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Override PartName="/xl/workbook.xml" ContentType="${TYPE}.sheet.main+xml"/>
<Override PartName="/xl/worksheets/sheet1.xml" ContentType="${TYPE}.worksheet+xml"/>
<Override PartName="/xl/styles.xml" ContentType="${TYPE}.styles+xml"/>
</Types>`,
    "_rels/.rels": relations({ officeDocument: "xl/workbook.xml" }),
    "xl/_rels/workbook.xml.rels": relations({
      worksheet: "worksheets/sheet1.xml",
      styles: "styles.xml",
    }),
    "xl/workbook.xml": `<workbook ${MAIN} xmlns:r="${RELATION}"><sheets><sheet name="Candidates" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
    "xl/worksheets/sheet1.xml": sheet(rows),
    "xl/styles.xml": STYLES,
  });
