import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parseTemplate, scanTags, variableUses } from "../../src/template/index.ts";

export const CORPUS = fileURLToPath(new URL("../../../shared/corpus/", import.meta.url));

export function corpusFiles(folder) {
  const read = (name) => ({ name, text: readFileSync(`${CORPUS}${folder}/${name}`, "utf8") });
  return readdirSync(CORPUS + folder).map(read);
}

/** What real Jinja2 makes of each `{ source, data, files? }`: `{ text }` or `{ error }`. */
export function renderWithJinja(cases) {
  const script = fileURLToPath(new URL("jinja.py", import.meta.url));
  const options = { input: JSON.stringify(cases), encoding: "utf8", maxBuffer: 2 ** 28 };
  return JSON.parse(execFileSync("/usr/bin/python3", [script], options));
}

/** Sets of values for a real template that between them take each of its branches. */
export function dataFor(source) {
  const uses = variableUses(parseTemplate(source));
  const tags = scanTags(source).map(({ start, end }) => source.slice(start, end));
  const code = tags.join(" ");
  const attributes = [...new Set([...code.matchAll(/\w\.(\w+)/g)].map((match) => match[1]))];
  const sample = (name, text) => {
    if (new RegExp(`\\b${name}\\.items\\(`).test(code)) return { first: text, second: 8080 };
    if (!new RegExp(`\\bin (\\w+\\.)?${name} |\\b${name} \\| join`).test(code)) return text;
    return [1, 2].map(() => Object.fromEntries(attributes.map((attribute) => [attribute, text])));
  };
  const fill = (chosen, text) => {
    const data = {};
    for (const { name, attribute } of chosen) {
      const isObject = uses.some((use) => use.name === name && use.attribute);
      if (!isObject) data[name] = sample(name, text);
      else if (attribute) data[name] = { ...data[name], [attribute]: sample(attribute, text) };
    }
    return data;
  };
  const full = fill(uses, '<a> & "b"\n{{ é }}');
  const compared = [...code.matchAll(/(\w+) == "([^"]*)"/g)].map(([, name, value]) => ({ [name]: value }));
  const needed = uses.filter((use) => !use.optional);
  return [full, fill(uses, ""), fill(needed, "x"), ...compared.map((one) => ({ ...full, ...compared[3], ...one }))];
}
