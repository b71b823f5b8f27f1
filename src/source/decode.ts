/** The one place where bytes become text. */
import { type Diagnostic, error } from "../core/diagnostic.ts";
import { InvalidError } from "../core/errors.ts";
import { MAX_FILE_BYTES } from "./source.ts";

type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "utf-32";

const utf8 = new TextDecoder("utf-8", { fatal: true });
const SAVE_AS_UTF8 = "Save the file as UTF-8.";

export function encodingOf(bytes: Uint8Array): Encoding {
  const [a, b, c, d] = bytes;
  if ((a === 0 && b === 0 && c === 0xfe && d === 0xff) || (a === 0xff && b === 0xfe && c === 0 && d === 0))
    return "utf-32";
  // Without a byte-order mark, UTF-16 shows in the zero halves of its first characters.
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return "utf-16le";
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return "utf-16be";
  return "utf-8";
}

/** The text with `\n` line ends and no byte-order mark, or why there is none. A code page is never guessed. */
export function tryDecode(bytes: Uint8Array, file: string): string | Diagnostic {
  if (bytes.length > MAX_FILE_BYTES) {
    return error("limit-exceeded", { file }, "The file is over the limit of 2 MiB.", "Split or shorten it.");
  }
  const encoding = encodingOf(bytes);
  if (encoding === "utf-32") return error("bad-encoding", { file }, "The file is in UTF-32.", SAVE_AS_UTF8);
  let text: string;
  try {
    text = encoding === "utf-8" ? utf8.decode(bytes) : decodeUtf16(bytes, encoding);
  } catch {
    if (encoding !== "utf-8") return error("bad-encoding", { file }, "The file is damaged UTF-16.", SAVE_AS_UTF8);
    if (!bytes.includes(0)) return notUtf8(bytes, file);
    text = "\0";
  }
  if (text.includes("\0")) return error("binary-file", { file }, "The file is binary, not text.", "Give a text file.");
  return text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
}

/** Like `tryDecode`, but throws `InvalidError`. */
export function decodeText(bytes: Uint8Array, file: string): string {
  const text = tryDecode(bytes, file);
  if (typeof text !== "string") throw new InvalidError([text]);
  return text;
}

function decodeUtf16(bytes: Uint8Array, encoding: Encoding): string {
  const little = encoding === "utf-16be" ? Buffer.from(bytes).swap16() : bytes;
  return new TextDecoder("utf-16le", { fatal: true }).decode(little);
}

function notUtf8(bytes: Uint8Array, file: string): Diagnostic {
  const lenient = new TextDecoder().decode(bytes);
  const lines = lenient.slice(0, lenient.indexOf("\uFFFD")).split(/\r\n?|\n/);
  const message = "The file is not valid UTF-8. It may be in Windows-1252 or another legacy encoding.";
  const hint = `${SAVE_AS_UTF8} For example: iconv -f windows-1252 -t utf-8`;
  return {
    ...error("bad-encoding", { file }, message, hint),
    line: lines.length,
    column: (lines.at(-1) ?? "").length + 1,
  };
}

/** Encodes `text` as the file that it replaces was saved, so that an edit shows as only the lines it changes. */
export function encodeLike(text: string, previous: Uint8Array | undefined): Uint8Array {
  if (!previous) return Buffer.from(text);
  const encoding = encodingOf(previous);
  const lines = previous.includes(13) ? text.replaceAll("\n", "\r\n") : text;
  if (encoding === "utf-16le") return Buffer.from(`\uFEFF${lines}`, "utf16le");
  if (encoding === "utf-16be") return Buffer.from(`\uFEFF${lines}`, "utf16le").swap16();
  return Buffer.from(previous[0] === 0xef && previous[1] === 0xbb ? `\uFEFF${lines}` : lines);
}
