"""MkDocs hooks, which mkdocs.yml names: the navigation, and the command's help."""

import contextlib
import io
from pathlib import Path
from typing import Any

from jaxtherm import cli

# Each section's folder under docs/.
SECTIONS = {
    "Tutorials": "tutorials",
    "Manual": ".",
    "Validation": "validation",
    "API": "api",
    "Extending": "extending",
}
# Pages are listed in this order, which follows the flow of data. Any other comes last.
TUTORIALS = "mass alert efficiency yields gradients sweep"
TOPICS = (
    "index jaxtherm physics sources network compositions nucleosynthesis transport paper stopping "
    "analytic emulator sweeps lightcurves lightcurve transfer atomic radiation filters photometry inference "
    "masses events binaries fit-files afterglows afterglow sampling plugins coefficients tables glossary "
    "upgrading"
)
FOR_CONTRIBUTORS = ["contributing.md", "architecture.md"]  # these lead the last section
HELP_MARK = "<!-- jaxtherm --help -->"


def on_config(config: Any) -> None:
    """List every page, so that a new one needs no entry here."""
    docs = Path(config.docs_dir)
    sections = {}
    for title, folder in SECTIONS.items():
        order = TUTORIALS if folder == "tutorials" else TOPICS
        found = {
            page.stem: page.relative_to(docs).as_posix() for page in sorted((docs / folder).glob("*.md"))
        }
        pages = [found.pop(name) for name in order.split() if name in found] + list(found.values())
        sections[title] = [page for page in pages if page not in ("index.md", *FOR_CONTRIBUTORS)]
    sections["Extending"] = FOR_CONTRIBUTORS + sections["Extending"]
    config.nav = [{"Home": "index.md"}, *({title: pages} for title, pages in sections.items() if pages)]


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Put each command's help where a page asks for it."""
    if HELP_MARK not in markdown:
        return markdown
    helps = [f"## jaxtherm {command}\n\n```text\n{_help(command)}```\n" for command in cli.COMMANDS]
    return markdown.replace(HELP_MARK, "\n".join(helps))


def _help(command: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        cli.main([command, "--help"])
    return printed.getvalue()
