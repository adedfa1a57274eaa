"""Print the built book, page by page, into one PDF: python -m tools.pdf."""

import io
from html import escape

from playwright.sync_api import Page
from pypdf import PdfReader, PdfWriter

from tools.chapters import HTML, page_names
from tools.chromium import UNFOLD, open_browser

TARGET = HTML.parent / "epiteach.pdf"
SCALE = 0.78  # the screen's 16-pixel type becomes about 9.5 points
TEXT_WIDTH = round(604 / SCALE)  # pixels across an A4 page, inside its margins
MARGINS = {"top": "18mm", "bottom": "22mm", "left": "25mm", "right": "25mm"}
FOR_PAPER = """() => {
  // Paper cannot follow a link to a file on this computer.
  for (const link of document.querySelectorAll("a[href]")) {
    const elsewhere = link.protocol === "file:" && link.pathname !== location.pathname;
    if (elsewhere) link.removeAttribute("href");
  }
  // A picture that changes by the day has little to show on its first.
  for (const day of document.querySelectorAll(".epiteach-explore:has(.ex-picture) [type=range]")) {
    if (!/^Day\\b/.test(day.labels[0].textContent)) continue;
    day.value = (Number(day.min) + Number(day.max)) / 2;
    day.dispatchEvent(new Event("input", { bubbles: true }));
  }
  // Paper cannot scroll: shrink a wide table or formula until it fits.
  const wide = "article :is(.output, div.math, .pst-scrollable-table-container)";
  for (const box of document.querySelectorAll(wide)) {
    const fits = box.clientWidth / box.scrollWidth;
    if (fits < 1) box.style.zoom = 0.98 * fits;
  }
}"""
CLIPPED = """() => [...document.querySelectorAll("article pre")]
  .filter((code) => code.scrollWidth > code.clientWidth + 1)
  .map((code) => code.innerText)"""
STYLE = """<style>
  body { margin: 0; font: 11pt sans-serif; }
  section { height: 296mm; box-sizing: border-box; break-after: page; position: relative; }
  footer { position: absolute; bottom: 11mm; width: 100%; text-align: center; font-size: 8pt; }
  .contents { padding: 20mm 25mm; }
  .contents h1 { font-size: 28pt; margin: 0 0 9mm; }
  .contents p { display: flex; justify-content: space-between; margin: 0 0 4pt; }
</style>"""


def print_chapter(page: Page, name: str) -> tuple[str, PdfReader]:
    page.goto((HTML / "book" / f"{name}.html").as_uri())
    page.evaluate("() => MathJax.startup.promise.then(() => document.fonts.ready)")
    page.evaluate(UNFOLD)
    page.evaluate(FOR_PAPER)
    if clipped := page.evaluate(CLIPPED):
        raise SystemExit(f"Code in {name} would be clipped:\n{clipped[0]}")
    printed = page.pdf(format="A4", margin=MARGINS, scale=SCALE, print_background=True)
    return page.title().rpartition(" — ")[0], PdfReader(io.BytesIO(printed))


def print_html(page: Page, body: str) -> PdfReader:
    page.goto("about:blank")
    page.set_content(STYLE + body)
    return PdfReader(io.BytesIO(page.pdf(format="A4")))


def bind(page: Page, chapters: dict[str, PdfReader]) -> PdfWriter:
    """Join the chapters behind a page of contents, and number the pages right through."""
    book, entries, footers = PdfWriter(), [], []
    for title, chapter in chapters.items():
        first = len(book.pages) + 2  # the contents are page 1
        book.append(chapter, outline_item=title)
        entries.append(f"<p>{escape(title)}<span>{first}</span></p>")
        footers += [f"{escape(title)} · {first + n}" for n in range(len(chapter.pages))]
    stamps = print_html(page, "".join(f"<section><footer>{f}</footer></section>" for f in footers))
    for sheet, stamp in zip(book.pages, stamps.pages, strict=True):
        sheet.merge_page(stamp)
        sheet.compress_content_streams()
    heading = f"<h1>{escape(next(iter(chapters)))}</h1>"
    contents = print_html(page, f'<section class="contents">{heading}{"".join(entries)}</section>')
    if len(contents.pages) > 1:
        raise SystemExit("The contents no longer fit on one page.")
    book.insert_page(contents.pages[0])
    return book


def main() -> None:
    with open_browser() as browser:
        page = browser.new_page(viewport={"width": TEXT_WIDTH, "height": 1000})
        page.emulate_media(media="print", color_scheme="light")
        book = bind(page, dict(print_chapter(page, name) for name in page_names()))
    book.compress_identical_objects()
    book.write(TARGET)
    print(f"Wrote {TARGET}, {len(book.pages)} pages")


if __name__ == "__main__":
    main()
