const PAGE_BITS = 14;
const PAGE_MASK = 2 ** PAGE_BITS - 1;

/** A list of numbers that grows a page at a time. Doubling one array would hold its old copies until they are collected. */
export class Pages {
  readonly #pages: (Int32Array | Float64Array)[] = [];
  readonly #Page: Int32ArrayConstructor | Float64ArrayConstructor;

  constructor(Page: Int32ArrayConstructor | Float64ArrayConstructor) {
    this.#Page = Page;
  }

  /** Zero where nothing has been set. */
  get(index: number): number {
    return this.#pages[index >>> PAGE_BITS]?.[index & PAGE_MASK] ?? 0;
  }

  set(index: number, value: number): void {
    const number = index >>> PAGE_BITS;
    const page = this.#pages[number] ?? new this.#Page(PAGE_MASK + 1);
    this.#pages[number] = page;
    page[index & PAGE_MASK] = value;
  }
}
