"""stage.py FOLDER: copies the headers that <lobatto/lobatto.hpp> reaches to FOLDER, as Doxygen is to see them."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def source_of(header: str) -> Path:
    return next(path for tree in ("libfem", "solvers") if (path := ROOT / tree / header).exists())


def escaped(comment: re.Match[str]) -> str:
    """Outside code, Doxygen would take these characters for HTML or for its own commands."""
    return re.sub(r"(`[^`]*`)|([@#%&\\]|<(?=[A-Za-z/]))", lambda found: found[1] or "\\" + found[2], comment[0])


def for_doxygen(text: str, room: str) -> str:
    text = re.sub(r"^namespace detail \{$.*?^\}  // namespace detail$", "", text, flags=re.MULTILINE | re.DOTALL)
    text = re.sub(r"// The rest is for the library's own use\.", "private:", text)
    text = re.sub(r"/// For the library's own use.*?;", "", text, flags=re.DOTALL)
    unary = r"template <int N, class T> Dual<N, T> \1(const Dual<N, T>& a);"
    text = re.sub(r"^LOBATTO_UNARY\((\w+),.*", unary, text, flags=re.MULTILINE)
    text = re.sub(r"(?<=///)(?!     ).*", escaped, text)
    text = text.replace("namespace lobatto {\n", f"namespace lobatto {{\n/// \\addtogroup {room}\n/// @{{\n\n")
    return text.replace("}  // namespace lobatto\n", "/// @}\n}\n")


def stage(header: str, folder: Path) -> None:
    target = folder / "lobatto" / header
    if target.exists():
        return
    text = source_of(header).read_text()
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(for_doxygen(text, target.parent.name))
    for included in re.findall(r"^#include <lobatto/(.*)>", text, flags=re.MULTILINE):
        stage(included, folder)


if __name__ == "__main__":
    stage("lobatto.hpp", Path(sys.argv[1]))
