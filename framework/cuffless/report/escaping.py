"""Makes users' text inert in the terminal, Markdown, LaTeX and file names."""

import hashlib
import re
import unicodedata

_UNSEEN = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_MARKDOWN = re.compile(
    r"[\\`*\[\]|~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.|^[-+](?= |$)|(?<=^\d)[.)](?= )"
)
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # after \\ these would be its arguments
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"±": r"$\pm$", "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$", "×": r"$\times$", "²": "$^2$", "–": "--"}
    | {"µ": r"$\mu$", "μ": r"$\mu$", "°": r"$^\circ$", "Δ": r"$\Delta$", "→": r"$\to$", "†": r"\dag{}"}
)
_SAFE_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9]+([-_][a-z0-9]+)*")
_NAME_LENGTH = 32


def printable(text: str) -> str:
    """On one line, with control and direction characters spelled out."""
    return _UNSEEN.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", printable(text).strip()).translate(_ENTITIES)


def latex(text: str) -> str:
    return re.sub(r"(?<![\w-])-(?=\d)", "−", printable(text)).translate(_LATEX)


def file_name(text: str) -> str:
    """A name that every file system takes, and that differs wherever the texts do, even in case alone."""
    if len(text) <= _NAME_LENGTH and _SAFE_NAME.fullmatch(text):
        return text
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    stem = "-".join(re.findall(r"[a-z0-9]+", letters))[:_NAME_LENGTH].strip("-") or "x"
    return f"{stem}--{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:8]}"
