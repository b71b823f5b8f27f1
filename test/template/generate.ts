import fc from "fast-check";

export const DATA = {
  name: "Ada o'Neil-smith",
  empty: "",
  padded: " \t two  words\u00a0\n",
  lines: "one\n\n  two\r\nthree\n",
  wide: 'é😀ß <b> & "q" \\ \u200b',
  digits: "42",
  count: 7,
  zero: 0,
  minus: -3,
  ratio: 2.675,
  yes: true,
  no: false,
  nothing: null,
  words: ["pear", "Apple", "fig", "apple"],
  numbers: [3, -1, 2.5, 10],
  blank: [],
  scores: { b: 2, a: 1, C: 3 },
  people: [
    { name: "Bo", age: 30, team: "x", tags: ["a"] },
    { name: "al", age: 25, team: "Y", tags: [] },
    { name: "Cy", age: 30, team: "y", tags: ["a", "b"] },
  ],
};

// In each form, a capital letter after $ stands for an expression: Text, Int, Number, Bool, List of text,
// list of numbers (Q), Dict or Any.
const LEAVES = {
  T: String.raw`name;empty;padded;lines;wide;digits;"a";'';" ";"it's";'x\ty\n';"\u00e9\x41\q";"}}";"a" "b";"3.5";v`,
  I: "count;zero;minus;0;1;2;3;12;1_000;0x1f;people[0].age;people.1.age;scores['a']",
  N: "ratio;0.5;2.0;2.5;1e3;1.5e-5;0.125;1e16;count;minus;4",
  B: "yes;no;true;False;(missing is defined);(not missing)",
  L: "words;blank;['b', 'a',];people[2].tags",
  Q: "numbers;[1, 2, 2];[0.5]",
  D: "scores;{};{'k': 1, 'j': 2}",
  A: "none;nothing;people;people[0];();(1,);range(3);{1: {'a': none}}",
};

const FORMS = {
  T: `$T|upper;$T|lower;$T|title;$T|capitalize;$T|trim;$T|trim('a ');$T|reverse;($T ~ $A);($T + $T);($T * 2);$A|string
    $T|replace('a', $T);$T|replace($T, '-', 1);$T|indent;$T|indent(2, true);$T|indent('> ', blank=true);$T|center($I)
    $T|truncate(9);$T|truncate(6, true, '…', 0);$L|join;$L|join($T);$Q|join(', ');people|join('/', attribute='name')
    ($A|tojson ~ '');($A|tojson(indent=2) ~ '');($T|e ~ '');missing|default($T);$T|d('none', true);($T or $T)
    ($T)[1:];($T)[:$I];($T)[::-1];($T)[$I:$I:2];($T).strip();($T).lstrip(' A');($T).rstrip();($T).title();($T).upper()
    ($T).capitalize();($T).replace(' ', '');($T).join($L);($T).zfill(5);($T).ljust(4, '.');($T).rjust($I)
    ($T).removeprefix('A');($T).removesuffix($T);($T if $A else $T);(($T if $B) ~ '');'%s and %r'|format($A, $A)
    '%5d|%-4s|%+.2f'|format($N, $T, $N);('%05.1f%%' % $N);('%e %g %.3g %x' % ($N, $N, $N, $I));'%(a).2s'|format(a=$T)
    '{} {!r}'.format($A, $T);'{0:>6}{0:*^7}'.format($T);'{:,.2f} {n:03d} {:.0%}'.format($N, $N, n=$I);($L + ['z'])|first
    ($L + ['z'])|last;($L + ['m'])|max;($L + ['m'])|min(case_sensitive=true);($T + 'x')[0];($T + 'x')[-1]`,
  I: `($I + $I);($I - $I);($I * $I);($I // $I);($I % $I);(($I) ** 2);(-($I));$I|abs;$T|length;$L|count;$D|length;$T|int
    $N|int;$T|int(5, 16);$T|wordcount;($T).count('a');($T).find($T);($T).rfind('e');($B + $I);$I|round(-1)
    ($L).count('fig');($D).get('a', 0);(1 + 2 * 3 - 4 // 3 % 2);(2 ** 2 ** 3)`,
  N: `$I;($N + $N);($N - $I);($N * $N);($N / $N);($N // $N);($N % $N);($I / 2);(2 ** -2);(-($N));$N|abs;$N|float;$T|float
    $N|round;$N|round(2);$N|round(1, 'floor');$N|round(0, 'ceil');$Q|sum;people|sum(attribute='age');($Q + [0])|max`,
  B: `($N < $N);($N <= $N < $N);($T > $T);($A == $A);($A != $A);($L >= $L);($T in $T);($T in $L);($T not in $D);(not $A)
    ($B and $B);($B or $B and not $B);($I is odd);($N is even);($I is divisibleby 3);($I is not divisibleby(2))
    ($A is none);($A is string);($A is number);($A is integer);($A is float);($A is mapping);($A is iterable)
    ($A is sequence);($A is boolean);($A is true);($A is sameas false);($T is lower);($T is upper);($I is in [1, 2])
    ($N is gt 2);($T).startswith(('A', 'o'));($T).endswith($T);($T).isdigit();($T).isalpha();($T).isspace()
    (missing == $A);(scores.nope is undefined)`,
  L: `$L|sort;$L|sort(true);$L|sort(case_sensitive=true);$L|unique|list;$L|reverse|list;($L + $L);($L * 2);($L)[1:3]
    ($L)[::-2];[$T, $T];$T|list;($T).split();($T).split(' ');($T).split(none, 1);($T).rsplit('e', 1);($T).splitlines()
    ($T).rsplit(none, 1);$L|map('upper')|list;$L|map('replace', 'p', $T)|list;$L|select|list;$L|reject('eq', 'fig')|list
    people|map(attribute='name')|list;people|map(attribute='tags.0', default='-')|list;$D|list;($D).keys()|list
    people|selectattr('age', '>', $I)|map(attribute='name')|list;people|rejectattr('tags')|map(attribute='team')|list
    people|sort(attribute='age,name')|map(attribute='name')|list`,
  Q: "range($I % 5)|list;range(9, $I % 9, -2)|list;[$N, $I];$Q|sort;$Q|select('odd')|list;($D).values()|list;$Q|unique|list",
  D: "dict(a=$I, B=$I);{$T: $I, 'a': 2};dict($D, z=1)",
  A: `$T;$I;$N;$B;$L;$Q;$D;($A, $A);[$A];{'k': $A};($A or $A);($A and $A);($D).items()|list;$D|dictsort;$D|items|list
    $D|dictsort(by='value', reverse=true);$L|batch(3, '-')|list;($D).get($T);people|groupby('team')|map('last')|list`,
};

// $S is a run of statements, and < and > are a statement's delimiters with any whitespace control.
const STATEMENTS = `{{ $A }};{{- $T }};{{ $N -}};{{$T}};{{ $B }};{{ $L }};{{ $I, $T }};{# note #};{#- {{ x }} -#};<set v = $T>
  <if $A>$S<endif>;<if missing>$S<elif $B>$S<else>$S<endif>;<raw> {{ x }} {% if <endraw>;<set v, w = $T, $I>{{ w }}
  <for v in $L>$S{{ loop.index }}/{{ loop.length }}{{ ',' if not loop.last }}<else>$S<endfor>
  <for v in $L if v != 'fig'>{{ loop.revindex0 }}{{ loop.first }}{{ loop.cycle('a', 'b') }}{{ loop.previtem|d }}$S<endfor>
  <for v, n in ($D).items()>{{ v }}={{ n }}$S<endfor>;<for i, (v, n) in [(1, ('a', 2))]>{{ i + n }}$S<endfor>
  <set v>$S<endset>{{ v }};<set v | upper | trim>$S<endset>;<filter upper>$S<endfilter>;<with v = $T, u = v>{{ u }}$S<endwith>
  <set ns = namespace(n=0)><for i in $Q><set ns.n = ns.n + i><endfor>{{ ns.n }};{{ ($D).items() }}{{ ($D).keys() }}
  <for group in people|groupby('age')>{{ group.grouper }}:{{ group.list|length }}<endfor>;{{ v }}`;

const choices = (table) => fc.constantFrom(...table.split(/;|\n\s*/));

function expand(form, depth) {
  const parts = form.split(/(\$[A-Z])/).map((part) => (part[0] === "$" ? of(part[1], depth - 1) : fc.constant(part)));
  return fc.tuple(...parts).map((texts) => texts.join(""));
}

function of(kind, depth) {
  if (kind === "S") return statements(depth);
  if (depth <= 0) return choices(LEAVES[kind]);
  const compound = choices(FORMS[kind]).chain((form) => expand(form, depth));
  return fc.oneof(choices(LEAVES[kind]), { arbitrary: compound, weight: 4 });
}

function statements(depth) {
  const text = fc.constantFrom("", " ", "\n", " a \n\n", "\r\n\t", '{"a":{"b":{}}}', "} %} #}", "\u00a0é\u001c");
  if (depth <= 0) return text;
  const signs = fc.infiniteStream(fc.constantFrom("", "", "-"));
  const statement = fc.tuple(choices(STATEMENTS), signs).chain(([form, stream]) => {
    const delimited = form.replace(
      /<(\w[^<>]*)>/g,
      (_, tag) => `{%${stream.next().value} ${tag} ${stream.next().value}%}`,
    );
    return expand(delimited, depth);
  });
  return fc.array(fc.oneof(text, { arbitrary: statement, weight: 2 }), { maxLength: 4 }).map((parts) => parts.join(""));
}

export const expressions = of("A", 4).map((expression) => `{{ ${expression} }}`);
export const templates = statements(3);

/** Every form once over, so that none depends on luck to be tried. */
export const everyForm = Object.values(FORMS)
  .flatMap((table) => table.split(/;|\n\s*/))
  .map((form) => expand(`{{ ${form} }}`, 2));

/** Defines `v`, and ends in a character because Jinja2 drops one final newline where we keep it. */
export const complete = (source) => `{% set v = 'v' %}${source}.`;
