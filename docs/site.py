"""What `make docs` changes on the way from the repository's pages to a site."""

import re

import griffe


def on_page_markdown(markdown, page, **_):
    """The site lacks the repository's other files, so a link to one becomes its path."""
    if "/" in page.file.src_uri:
        return markdown
    return re.sub(r"\[([^]]*)\]\(\.\./([^)]*)\)", r"\1 (`\2`)", markdown)


class Examples(griffe.Extension):
    """Gives each docstring's example a heading, so that it is shown as code."""

    def on_instance(self, *, obj, **_):
        if obj.docstring and (example := re.search(r"^>>> ", obj.docstring.value, re.MULTILINE)):
            text, start = obj.docstring.value, example.start()
            obj.docstring.value = f"{text[:start]}Examples\n--------\n{text[start:]}"
