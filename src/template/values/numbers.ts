// Python's ways of writing a float. JavaScript rounds an exact tie up, and Python to the even digit.

export const MAX_PRECISION = 60;
const TIE = /^50*$/;

function padExponent(text: string): string {
  return text.replace(/e([-+])(\d)$/, "e$10$2");
}

/** `exact` is a number written out in full. Gives it cut to `digits` decimals if it is a tie that rounds down. */
function tieRoundedDown(exact: string, digits: number): string | undefined {
  const cut = exact.indexOf(".") + 1 + digits;
  const kept = exact.slice(0, digits === 0 ? cut - 1 : cut);
  return TIE.test(exact.slice(cut)) && Number(kept.at(-1)) % 2 === 0 ? kept : undefined;
}

/** `%f` for a finite number that is not negative. */
export function fixedNotation(size: number, digits: number): string {
  if (size >= 1e21) return `${BigInt(size)}${digits > 0 ? "." : ""}${"0".repeat(digits)}`;
  return tieRoundedDown(size.toFixed(100), digits) ?? size.toFixed(digits);
}

/** `%e` for a finite number that is not negative. */
export function exponentNotation(size: number, digits: number): string {
  const [mantissa = "", exponent] = size.toExponential(100).split("e");
  const tie = tieRoundedDown(mantissa, digits);
  return padExponent(tie ? `${tie}e${exponent}` : size.toExponential(digits));
}

/** `%g` for a finite number that is not negative. */
export function generalNotation(size: number, precision: number): string {
  const digits = Math.max(precision, 1);
  const scientific = exponentNotation(size, digits - 1);
  const exponent = Number(scientific.split("e")[1]);
  const text = exponent < -4 || exponent >= digits ? scientific : fixedNotation(size, digits - 1 - exponent);
  return text.includes(".") ? text.replace(/\.?0*(?=e|$)/, "") : text;
}

export function isNegative(value: number): boolean {
  return value < 0 || Object.is(value, -0);
}

export function floatText(value: number): string {
  if (Number.isNaN(value)) return "nan";
  if (isNegative(value)) return `-${floatText(-value)}`;
  if (value === Number.POSITIVE_INFINITY) return "inf";
  if (value >= 1e16 || (value < 1e-4 && value > 0)) return padExponent(value.toExponential());
  return Number.isInteger(value) ? `${value}.0` : String(value);
}

export function roundHalfEven(value: number, digits: number): number {
  if (!Number.isFinite(value) || digits > MAX_PRECISION) return value;
  const size = Math.abs(value);
  const scale = 10 ** Math.min(Math.max(-digits, 0), 308);
  const rounded = Number(fixedNotation(size / scale, Math.max(digits, 0))) * scale;
  return isNegative(value) ? -rounded : rounded;
}
