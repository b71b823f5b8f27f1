import { Pages } from "./pages.ts";

/**
 * Numbers distinct strings 0, 1, 2... while keeping only a 64-bit hash of each: 16 bytes a string where a Map takes
 * about 100. Among a million strings, the chance that any two share a number is about 1 in 40 million.
 */
export class Fingerprints {
  size = 0;
  /** Two words for each string, by its number. */
  readonly #hashes = new Pages(Int32Array);
  /** Open addressing: a string's number plus one, or zero where free. */
  #slots = new Int32Array(1024);

  /** The string's number. It equals the former `size` if the string is new. */
  numberOf(text: string): number {
    let low = 0x811c9dc5;
    let high = text.length;
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      low = Math.imul(low ^ unit, 0x9e3779b1);
      low ^= low >>> 15;
      high = Math.imul(high ^ unit, 0x85ebca6b);
      high = (high ^ (high >>> 13)) + low;
    }
    high |= 0;
    const slot = this.#find(low, high);
    const known = this.#slots[slot] ?? 0;
    if (known !== 0) return known - 1;

    const number = this.size++;
    this.#hashes.set(2 * number, low);
    this.#hashes.set(2 * number + 1, high);
    this.#slots[slot] = number + 1;
    if (2 * this.size === this.#slots.length) this.#grow();
    return number;
  }

  /** Whether the string was new. */
  add(text: string): boolean {
    const next = this.size;
    return this.numberOf(text) === next;
  }

  #find(low: number, high: number): number {
    const mask = this.#slots.length - 1;
    for (let slot = high & mask; ; slot = (slot + 1) & mask) {
      const entry = this.#slots[slot] ?? 0;
      if (entry === 0 || (this.#hashes.get(2 * entry - 2) === low && this.#hashes.get(2 * entry - 1) === high))
        return slot;
    }
  }

  #grow(): void {
    this.#slots = new Int32Array(2 * this.#slots.length);
    for (let number = 0; number < this.size; number++) {
      this.#slots[this.#find(this.#hashes.get(2 * number), this.#hashes.get(2 * number + 1))] = number + 1;
    }
  }
}
