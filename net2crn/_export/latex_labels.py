"""Users' labels and the ids made from them, as LaTeX that pdflatex and a notebook both typeset."""

import re
import unicodedata
from collections.abc import Iterator

from .._crn.names import identifier_parts
from .._crn.reaction_network import Reduction

_LONGEST_LABEL = 20
_KEPT_OF_LABEL = 8  # in characters; a longer label is cut short and numbered
_MOST_CODE_POINTS = 4  # of one label, as each takes the room of eight letters where a font is missing
_LONGEST_WORD = 25  # a longer word of the record may be broken anywhere

_GREEK_NAMES = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma tau"
_GREEK_NAMES += " upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_GREEK = dict(zip("αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True))
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # Greek letters with no command
_SIGN_NAMES = {"\\": "backslash", "^": "wedge", "~": "sim", "≤": "leq", "≥": "geq", "≠": "neq", "±": "pm"}
_SIGN_NAMES |= {"×": "times", "·": "cdot", "→": "to", "µ": "mu", "…": "ldots", "∞": "infty", "≈": "approx"}
_MATH = (
    {letter: rf"{{\{name}}}" for letter, name in (_GREEK | _SIGN_NAMES).items()}
    | {letter: rf"\mathrm{{{latin}}}" for letter, latin in _LIKE_LATIN.items()}
    | {sign: "\\" + sign for sign in "#$%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "<>|+=*"}
    | {"−": "{-}", "°": r"{{}^{\circ}}"}
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030c",
        ["grave", "acute", "hat", "tilde", "bar", "breve", "dot", "ddot", "check"],
        strict=True,
    )
)
_TEXT_ESCAPES = {sign: "\\" + sign for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
# What LaTeX's T1 encoding sets by itself: ASCII, nearly all Latin letters of Europe, dashes and quotes.
_IN_T1 = frozenset(map(chr, [*range(0x20, 0x7F), *range(0xC0, 0x17F), *range(0x218, 0x21C)])) - set("ĦħĸĿŀŉŦŧ")
_IN_T1 |= frozenset("–—‘’“”«»¡¿£§")
# The fonts of the CJK package, by the legacy encoding whose characters they hold. Each is cut into files of 256.
_CJK_FONTS = (
    ("gb2312", "c70gbsn.fd", "gbsnu"),
    ("shift_jis", "c70min.fd", "udmj"),
    ("big5", "c70bsmi.fd", "bsmiu"),
)
_WIDE_GLYPH = r"\newcommand{\wideglyph}[2]{{\font\wide=#1 at \csname f@size\endcsname pt \wide\char#2}}"


def _in_math(character: str) -> str | None:
    """Return the commands for a character that is no plain text, or None if there are none."""
    if character in _MATH:
        return _MATH[character]
    base, *marks = list(unicodedata.normalize("NFD", character))
    if character in _IN_T1 or not marks or not set(marks) <= _ACCENTS.keys():
        return None
    letter = rf"\mathrm{{{base}}}" if base.isascii() else _MATH.get(base)
    for mark in marks:
        letter = letter and rf"\{_ACCENTS[mark]}{{{letter}}}"
    return letter


def _visible(text: str) -> str:
    """Return the text in composed characters, with the code point in place of any that cannot be seen."""
    composed = unicodedata.normalize("NFC", text)
    return "".join(character if character.isprintable() else _code_point(character) for character in composed)


def _code_point(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def needs_font(character: str) -> bool:
    """Return whether plain LaTeX has no way to set the character."""
    return not character.isascii() and character not in _IN_T1 and _in_math(character) is None


def label_latex(label: str) -> str:
    """Return the label for use in a formula. Signs stay outside of text, where notebooks do not expand commands."""
    if label.isascii() and label.isalnum():
        return label if len(label) == 1 or label.isdigit() else rf"\mathrm{{{label}}}"
    pieces = (_in_math(character) or rf"\text{{{character}}}" for character in _visible(label))
    return re.sub(r"(?:\\text\{.\})+", lambda run: rf"\text{{{run[0][6::8]}}}", "".join(pieces))


def text_latex(text: str) -> str:
    """Return running text with nothing in it that LaTeX would take for a command."""

    def escaped(character: str) -> str:
        if character.isascii():
            return _TEXT_ESCAPES.get(character, character)
        command = _in_math(character)
        return f"${command}$" if command else character

    def breakable(word: str) -> str:
        joint = r"\allowbreak{}" if len(word) > _LONGEST_WORD or any(map(needs_font, word)) else ""
        return re.sub(r"([-,'`!?])(?=[-,'`])", r"\1{}", joint.join(map(escaped, word)))  # with no ligatures

    return " ".join(map(breakable, _visible(text).split(" ")))


def font_preamble(body: str) -> list[str]:
    """Return the lines that let pdflatex set the body's further characters, or else show their code points."""
    lines = []
    packages = {}
    for character in sorted(filter(needs_font, set(body))):
        shown = _code_point(character)
        if "CYRILLIC" in unicodedata.name(character, "") and character.encode("cp1251", "ignore"):
            packages["T2A"] = r"\IfFileExists{t2aenc.def}{\usepackage[T2A,T1]{fontenc}}{}"
            command = rf"\cyrillic{ord(character):X}".translate(str.maketrans("0123456789", "ghijklmnop"))
            lines.append(rf"\expandafter\let\expandafter{command}\csname u8:\detokenize{{{character}}}\endcsname")
            shown = rf"\IfFileExists{{t2aenc.def}}{{{{\fontencoding{{T2A}}\selectfont{command}}}}}{{{shown}}}"
        elif unicodedata.east_asian_width(character) in "WF":
            for encoding, definition, family in reversed(_CJK_FONTS):
                if character.encode(encoding, "ignore"):
                    packages["CJK"] = _WIDE_GLYPH
                    font = f"{family}{ord(character) // 256:02x}"
                    slot = ord(character) % 256
                    glyph = rf"\wideglyph{{{font}}}{{{slot}}}"
                    shown = rf"\IfFileExists{{{definition}}}{{{glyph}}}{{{shown}}}"
        lines.append(rf"\DeclareUnicodeCharacter{{{ord(character):04X}}}{{{shown}}}")
    return [*packages.values(), *lines]


class Symbols:
    """A distinct symbol for each id of a reaction network, which shows the labels that the id stands for.

    `shortened` maps the symbol of each label that was cut short to the label.
    """

    def __init__(self, crn: Reduction) -> None:
        self.shortened: dict[str, str] = {}
        self._labels: dict[str, str] = {}
        self._blocks = set(crn.blocks)
        self._parts = {
            part: label for labels in (crn.states, crn.blocks) for part, label in zip(identifier_parts(labels), labels)
        }
        self._symbols: dict[str, str] = {}
        self._taken: set[str] = set()
        for species in crn.node_species:
            self._add(species.id, [str(species.state), str(species.block)])
        for parameter in crn.parameters:
            plain = parameter.name if parameter.name.strip("_").isidentifier() else parameter.id
            self._add(parameter.id, self._words_of_name(parameter.name) or self._words_of_id(plain))

    def __getitem__(self, name: str) -> str:
        if name not in self._symbols:
            self._add(name, self._words_of_id(name))
        return self._symbols[name]

    def _add(self, name: str, words: list[str]) -> None:
        head, *rest = words
        head = _GREEK.get(head, head)
        symbol = "\\" + head if head in _GREEK.values() else self._label(head)
        if rest:
            symbol += f"_{{{','.join(map(self._label, rest))}}}"
        while symbol in self._taken:  # as for the parameters gamma and gamma_
            symbol = f"{{{symbol}}}'"
        self._taken.add(symbol)
        self._symbols[name] = symbol

    def _label(self, label: str) -> str:
        if label not in self._labels:
            kept = _MOST_CODE_POINTS if sum(map(needs_font, label)) > _LONGEST_LABEL // 2 else _KEPT_OF_LABEL
            is_long = len(_visible(label)) > _LONGEST_LABEL or kept == _MOST_CODE_POINTS
            symbol = label_latex(f"{label[:kept]}…{len(self.shortened) + 1}" if is_long else label)
            if "," in label:  # commas part the labels of a subscript
                symbol = f"({symbol})"
            if is_long:
                self.shortened[symbol] = label
            self._labels[label] = symbol
        return self._labels[label]

    def _words_of_name(self, name: str) -> list[str] | None:
        """Return the words of a name such as w(1A, 2B) or beta[old], whose labels its id may have lost."""
        if not (match := re.fullmatch(r"([^(\[]+)[(\[](.+)[)\]]", name, re.DOTALL)):
            return None
        blocks = next(self._as_blocks(match[2].split(", ")), None)
        return blocks and [*re.findall("[^_ ]+", match[1]), *blocks]

    def _as_blocks(self, pieces: list[str]) -> Iterator[list[str]]:
        """Yield each way to join the pieces into labels of blocks, which may hold commas themselves."""
        if not pieces:
            yield []
        for end in range(1, len(pieces) + 1):
            if (label := ", ".join(pieces[:end])) in self._blocks:
                yield from ([label, *rest] for rest in self._as_blocks(pieces[end:]))

    def _words_of_id(self, name: str) -> list[str]:
        """Split an id at underscores into the fewest words, with the label for each part that was made from one."""
        pieces = name.split("_")
        best: list[list[str]] = [[]]  # by the number of pieces read; an empty word is a stray underscore
        for end in range(1, len(pieces) + 1):
            parts = ((start, "_".join(pieces[start:end])) for start in range(end))
            known = [[*best[start], self._parts[part]] for start, part in parts if part in self._parts]
            best.append(min([*known, [*best[-1], pieces[end - 1]]], key=lambda words: len(words) + words.count("")))
        return [word for word in best[-1] if word]
