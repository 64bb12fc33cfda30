// A search as a spreadsheet.

import { workbook } from "../formats/xlsx.js";
import { html } from "../ui/dom.js";
import { capital, status, why } from "../ui/words.js";

/** A spreadsheet keeps 15 digits of a number, so a longer amount stays text. */
const amountCell = (text = "") => (/^[\d.]{1,15}$/.test(text) ? Number(text) : text);

export function download({ title, rules: { categories, cost }, candidates }) {
  const names = categories.map(({ name }) => name);
  const rows = [
    ["No.", "Name", ...names.map(capital), ...(cost ? ["Cost"] : []), "Status", "Reason"],
    ...candidates.map((one) => [
      one.decision.position,
      one.name ?? one.label,
      ...names.map((name) => one.values.get(name) ?? ""),
      ...(cost ? [amountCell(one.values.get(cost))] : []),
      status(one)[0],
      why(one),
    ]),
  ];
  const href = URL.createObjectURL(workbook(rows));
  html.a({ href, download: `${title}.xlsx` }).click();
  URL.revokeObjectURL(href);
}
