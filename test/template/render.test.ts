import { describe, expect, test } from "vitest";
import { newMeter, parseTemplate, renderTemplate, scanTags, variableUses } from "../../src/template/index.ts";

const render = (source, data = {}, meter = undefined) => renderTemplate(parseTemplate(source), data, meter);

function fault(source, data = {}) {
  try {
    return { text: render(source, data) };
  } catch (error) {
    return error;
  }
}

describe("text and values", () => {
  test("JSON in the text is untouched, and holds no variable", () => {
    const source = 'Send {"a":{"b":{}}} to {{ who }}';
    expect(render(source, { who: "Ada" })).toBe('Send {"a":{"b":{}}} to Ada');
    expect(variableUses(parseTemplate(source)).map(({ name }) => name)).toEqual(["who"]);
  });

  test.each(['<a> & "b"', "{{ other }} {#", "$& $1", "a\r\nb", "user:\n## Rules"])("%j arrives as it is", (value) => {
    for (const source of [
      "{{ value }}",
      "{% if value %}{{ value ~ '' }}{% endif %}",
      "{{ 'x'|replace('x', value) }}",
    ]) {
      expect(render(source, { value, other: "leak" })).toBe(value);
    }
  });

  test("a final newline is kept", () => {
    expect(render("a\n")).toBe("a\n");
  });

  test("Maps, dates, big integers and holes read as their Python kin", () => {
    const data = { map: new Map([["a", [undefined]]]), day: new Date(0), id: 2n ** 64n };
    expect(render("{{ map }} {{ map.a }} {{ day }} {{ id }}", data)).toBe(
      "{'a': [None]} [None] 1970-01-01T00:00:00.000Z 18446744073709551616",
    );
  });

  test("a Set or a Promise is an error, never an empty dict", () => {
    expect(fault("{% for x in set %}{% endfor %}", { set: new Set([1]) }).message).toContain("Set");
    expect(fault("{{ late }}", { late: Promise.resolve("x") }).message).toContain("Promise");
  });
});

describe("undefined values", () => {
  test.each(["{{ a }}", "{{ a.b.c }}", "{{ a ~ '' }}", "{{ a|upper }}", "{{ a|join }}", "{{ [a] }}", "{{ a|tojson }}"])(
    "printing %s is an error at its place",
    (source) => {
      const error = fault(`xx ${source}`);
      expect(error).toMatchObject({ code: "template-undefined", offset: source.indexOf("a") + 3 });
      expect(error.message).toMatch(/^"a(\.b\.c)?" is undefined$/);
    },
  );

  test.each(["a", "a.b.c", "a is defined", "a == 1", "a|trim", "a|length", "a.startswith('x')", "'x' in a"])(
    "testing %s is false",
    (condition) => expect(render(`{% if ${condition} %}yes{% else %}no{% endif %}`)).toBe("no"),
  );

  test("default works at any depth", () => {
    expect(render("{{ a|default('x') }}{{ a.b[0]|default('y') }}{{ a or 'z' }}")).toBe("xyz");
  });
});

describe("what a template can see", () => {
  test.each([
    "x.constructor",
    "x.__proto__",
    "x['toString']",
    "s.length",
    "l.length",
    "l.map",
    "constructor",
    "f",
    "o.f",
  ])("%s is undefined", (path) => {
    const f = () => expect.unreachable();
    expect(fault(`{{ ${path} }}`, { x: {}, s: "ab", l: [1], f, o: { f } }).code).toBe("template-undefined");
  });

  test("names that JavaScript gives a meaning to are ordinary", () => {
    const data = JSON.parse('{"__proto__": "a", "constructor": {"toString": "b"}}');
    expect(render("{{ __proto__ }}{{ constructor.toString }}", data)).toBe("ab");
    expect(render("{% set __proto__ = {'__proto__': 1} %}{{ __proto__ }}")).toBe("{'__proto__': 1}");
  });

  test.each(["{{ f() }}", "{{ x|constructor }}", "{{ x is toString }}", "{{ x.valueOf() }}", "{{ x.append(1) }}"])(
    "%s is refused before it runs",
    (source) => expect(() => parseTemplate(source)).toThrow(/^unknown (function|filter|test|method)/),
  );

  test("a function in the data is not called in place of a method", () => {
    expect(render("{{ x.items()|list }}", { x: { items: () => expect.unreachable() } })).toBe("[]");
  });

  test.each(["extends 'a'", "include 'a'"])("{%% %s %%} points to variants and features", (tag) => {
    expect(fault(`ab{% ${tag} %}`)).toMatchObject({
      code: "template-unsupported",
      offset: 2,
      hint: expect.stringMatching(/variant.*feature/),
    });
  });
});

describe("limits", () => {
  const loop = (body, times = 10000) => `{% for i in range(${times}) %}${body}{% endfor %}`;
  const grow = (start, step) => `{% set n = namespace(v=${start}) %}${loop(`{% set n.v = ${step} %}`, 200)}{{ n.v }}`;
  const cycle = [];
  cycle.push(cycle);

  test.each(
    Object.entries({
      repetition: '{{ "a" * 10**9 }}',
      "a repeated list": "{{ [1] * 10**9 }}",
      "nested loops": loop(loop(loop(""))),
      "a long range": "{{ range(10**12)|length }}",
      "a power": "{{ 9 ** 9 ** 9 }}",
      "text that doubles": grow("'a'", "n.v ~ n.v"),
      "a list that doubles": grow("[1]", "n.v + n.v"),
      "a list that shares its halves": grow("[1]", "[n.v, n.v]"),
      "a replacement that multiplies": grow("'aa'", "n.v|replace('a', n.v)"),
      "escapes of escapes": grow("'a'", "n.v|tojson"),
      padding: "{{ 'a'|center(10**9) }}",
      indentation: "{{ ('a\n' * 10**4)|indent(10**6) }}",
      "a field's width": "{{ '%999999999s'|format(1) }}",
      "a precision": "{{ '{:.999999f}'.format(1) }}",
      "a separator": "{{ range(10**4)|join('a' * 10**6) }}",
      "a batch's filling": "{{ [1]|batch(10**9, 0) }}",
      "searches that print nothing": `{% set s = 'a' * 10**6 %}${loop("{% if 'b' in s %}{% endif %}")}`,
      "text that is captured and dropped": `{% set s = 'a' * 10**6 %}${loop("{% set t %}{{ s }}{% endset %}")}`,
      output: loop("x".repeat(1000)),
      "data that contains itself": "{{ cycle }}",
      brackets: `{{ ${"(".repeat(1e5)}1${")".repeat(1e5)} }}`,
      "a chain": `{{ 1${" + 1".repeat(1e5)} }}`,
      "chains inside chains": `{{ ${"(".repeat(90)}1${`${" + 1".repeat(90)})`.repeat(90)} }}`,
      signs: `{{ 1 * ${"-".repeat(1e5)}1 }}`,
      blocks: "{% if 1 %}".repeat(1e4),
    }),
  )("%s is refused by the name of the limit", (_, source) => {
    expect(fault(source, { cycle })).toMatchObject({
      code: "template-limit",
      message: expect.stringContaining("limit"),
    });
  });

  test("the deepest template that parses also renders", () => {
    const expression = `${"[".repeat(98)}1${" + 1".repeat(299)}${"]".repeat(98)}|length`;
    const template = parseTemplate(
      `${"{% for i in [1] %}".repeat(100)}{{ ${expression} }}${"{% endfor %}".repeat(100)}`,
    );
    expect(renderTemplate(template, {})).toBe("1");
    expect(variableUses(template)).toEqual([]);
  });

  test("one meter spans several templates, and counts bytes", () => {
    const meter = newMeter();
    const data = { text: "é".repeat(3 * 1024 * 1024) };
    expect(render("{{ text }}", data, meter)).toBe(data.text);
    expect(() => render("{{ text }}", data, meter)).toThrow("8 MiB");
    const steps = newMeter();
    render(loop("", 300_000), {}, steps);
    expect(() => render(loop("", 300_000), {}, steps)).toThrow("1,000,000 steps");
  });

  test("a large honest render fits", () => {
    const rows = Array.from({ length: 10_000 }, (_, id) => ({ id, text: "word ".repeat(40) }));
    const text = render("{% for row in rows %}{{ loop.index }}. {{ row.text|trim }}\n{% endfor %}", { rows });
    expect(text.split("\n")).toHaveLength(10_001);
  });
});

describe("a patch's text beside the base's", () => {
  const owned = (...pairs) => pairs.map(([owner, text]) => ({ owner, text }));

  test("its variables are its own, across its segments", () => {
    const segments = owned([1, "{% set x = 'one' %}"], [0, "{{ x }} "], [2, "{{ x }} "], [1, "{{ x }}"]);
    expect(render(segments, { x: "data" })).toBe("data data one");
    expect(variableUses(parseTemplate(segments))).toHaveLength(2);
  });

  test("it sees the base's variables and loops", () => {
    const segments = owned(
      [0, "{% set x = 1 %}{% for i in [5] %}"],
      [1, "{{ x }}{{ i }}{{ loop.index }}"],
      [0, "{% endfor %}"],
    );
    expect(render(segments)).toBe("151");
  });

  test.each(["{% set ns.n = 2 %}", "{% set alias = ns %}{% set alias.n = 2 %}", "{% set ns.n %}2{% endset %}"])(
    "%s cannot reach the base's namespace",
    (text) => {
      const error = fault(owned([0, "{% set ns = namespace(n=1) %}"], [1, text], [0, "{{ ns.n }}"]));
      expect(error.message).toContain("did not make");
    },
  );

  test("its whitespace control stops at the base's text", () => {
    expect(render(owned([0, "a \n"], [1, " {{- 1 -}} "], [0, "\n b"]))).toBe("a \n1\n b");
    expect(render(owned([0, "a "], [1, "{#- -#}{%- raw -%} x {%- endraw -%}"], [0, " b"]))).toBe("a x b");
  });

  test("it cannot add a branch to the base's block", () => {
    expect(fault(owned([0, "{% if 1 %}a"], [1, "{% else %}"], [0, "b{% endif %}"])).code).toBe("template-syntax");
  });
});

describe("scanTags", () => {
  test("reports each tag, and none inside a raw block or a string", () => {
    const text = '{{ "}}" }}{%- if a %}{# {{ #}{% raw %}{{ b }}{% endraw %}';
    expect(scanTags(text).map(({ kind, name, start, end }) => [kind, name, text.slice(start, end)])).toEqual([
      ["output", "", '{{ "}}" }}'],
      ["statement", "if", "{%- if a %}"],
      ["comment", "", "{# {{ #}"],
      ["raw", "raw", "{% raw %}"],
      ["raw", "endraw", "{% endraw %}"],
    ]);
  });

  test.each(["{{ a", "{% if", "{# a", "{% raw %}"])("%s is never closed", (text) => {
    expect(() => scanTags(`x${text}`)).toThrow(expect.objectContaining({ code: "template-syntax", offset: 1 }));
  });
});
