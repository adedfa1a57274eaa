"""Cut a page into a notebook's cells."""

import re
from collections.abc import Iterator
from pathlib import Path

from docutils import nodes
from myst_nb.core.read import read_myst_markdown_notebook
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from sphinx_exercise.nodes import is_exercise_node, solution_node

from epiteach.teach.answers import read_keys
from tools.notebooks.markdown import Markdown, fenced, folded
from tools.notebooks.reading import Book, is_code_cell

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
HIDING = {"hide-input", "remove-input"}
RUN_IT = "*To run this code, copy it into a cell, once the chapter's cells have run.*"


class Cells(Markdown):
    def __init__(self, book: Book, page: str, site: str) -> None:
        super().__init__(book, page, site)
        self.tree = book.trees[page]
        self.solutions = {node["target_label"]: node for node in self.tree.findall(solution_node)}
        # From the source, since the tree lacks the code that a page removes.
        cells = []
        if "kernelspec" in book.env.metadata[page]:
            text = Path(book.env.doc2path(page)).read_text(encoding="utf-8")
            cells = read_myst_markdown_notebook(text).cells
        self.code = {n: cell.source for n, cell in enumerate(cells) if cell.cell_type == "code"}

    def notebook(self, first_cell: str) -> NotebookNode:
        cells = [new_code_cell(first_cell, metadata=hidden())] if self.code else []
        for cell in self.cut(self.tree, depth=0):
            if isinstance(cell, str):  # prose, which joins any prose before it
                if cells and cells[-1].pop("open", False):
                    cell = f"{cells.pop().source}\n\n{cell}"
                cell = new_markdown_cell(cell)
                cell["open"] = True
            cells.append(cell)
        if self.code or self.solutions:
            left = [*self.code.values(), *self.solutions][0]
            raise self.unknown(f"a removed cell, or a solution with no exercise: {left[:40]!r}")
        if self.cited:
            entries = sorted(self.cited, key=lambda entry: entry.parent.index(entry))
            cells.append(new_markdown_cell("## References\n\n" + "\n".join(map(self, entries))))
        for n, cell in enumerate(cells):
            cell.pop("open", None)
            cell.id = f"cell-{n}"  # not random, so that the same book makes the same file
        metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
        return new_notebook(cells=cells, metadata=metadata)

    def cut(self, section: nodes.Element, depth: int) -> Iterator[NotebookNode | str]:
        for node in section:
            if isinstance(node, nodes.section):
                # Each solution moves under its exercise, which leaves their own section empty.
                rest = [part for part in node[1:] if not isinstance(part, nodes.raw)]
                if not rest or not all(isinstance(part, solution_node) for part in rest):
                    yield from self.cut(node, depth + 1)
            elif isinstance(node, nodes.title):
                number = self.chapter_number(self.page) if depth == 1 else ""
                yield new_markdown_cell(f"{'#' * depth} {number}{self.words(node)}")
            elif is_code_cell(node):
                folded = HIDING.intersection(node["cell_metadata"].get("tags", []))
                yield new_code_cell(self.take_code(node), metadata=hidden() if folded else {})
                if captions := self.blocks(node.findall(nodes.caption)):
                    yield new_markdown_cell(captions)
            elif is_exercise_node(node):
                yield from self.exercise(node, depth + 1)
            elif not isinstance(node, solution_node) and (text := self(node)):
                yield text

    def take_code(self, cell: nodes.Element) -> str:
        if tags := set(cell["cell_metadata"].get("tags", [])) - HIDING - {"no-slide"}:
            raise self.unknown(f"a cell with the tag {min(tags)!r}")
        return self.code.pop(cell["cell_index"])

    def exercise(self, node: nodes.Element, depth: int) -> Iterator[NotebookNode]:
        name, label = f"Exercise {self.number('exercise', node)}", node["label"]
        title = re.sub(r"^ \((.*)\)$", r": \1", self.words(node[0]))
        yield new_markdown_cell(f"{'#' * depth} {name}{title}\n\n{self.blocks(node[-1])}")
        yield new_code_cell("")
        if label in self.solutions:
            # As text, a solution stays folded in every viewer, and Run All cannot reach it.
            solution = self.solutions.pop(label)
            parts = [self.blocks(solution[-1])]
            if key := read_keys().get(label):
                parts.insert(0, f"**Answer:** {self(nodes.Text(key['shown']))}")
            if any(solution.findall(is_code_cell)):
                parts.append(RUN_IT)
            yield new_markdown_cell(folded(f"Solution to {name}", "\n\n".join(parts)))

    def write_container(self, node: nodes.Element) -> str:
        if not is_code_cell(node):
            return self.blocks(node)
        captions = self.blocks(node.findall(nodes.caption))
        return f"{fenced(self.take_code(node), 'python')}\n\n{captions}".strip()


def hidden() -> dict[str, object]:
    return {"jupyter": {"source_hidden": True}}
