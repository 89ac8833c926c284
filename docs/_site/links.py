"""A MkDocs hook: a file that a page links to outside docs/, is copied into the site.

The overview stands in for the README, and a notebook's page for the notebook.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
OUTWARD_LINK = re.compile(r"\]\(\.\./([^)#]+)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    targets = {target for page in files.documentation_pages() for target in OUTWARD_LINK.findall(page.content_string)}
    for target in sorted(targets - {"README.md"}):
        if (ROOT / target).is_file() and not target.endswith(".ipynb"):  # otherwise MkDocs reports the dead link
            files.append(File(target, str(ROOT), config.site_dir, config.use_directory_urls))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = re.sub(r"\]\(\.\./notebooks/([^)]+)\.ipynb", r"](\1.md", markdown.replace("](../docs/", "]("))
    return OUTWARD_LINK.sub(r"](\1", markdown.replace("](../README.md", "](index.md"))
