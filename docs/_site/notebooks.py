"""A MkDocs hook: each notebook becomes a page, with the outputs that it stores."""

import base64
import json
import re
import textwrap
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

FOLDER = Path(__file__).parents[2] / "notebooks"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for path in sorted(FOLDER.glob("*.ipynb")):
        parts = []
        for cell in json.loads(path.read_text("utf-8"))["cells"]:
            source = "".join(cell["source"])
            parts.append(source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```")
            for output in cell.get("outputs", []):
                data = output.get("data", {})
                if "image/png" in data:
                    name = f"figures/{path.stem}-{len(parts)}.png"
                    files.append(File.generated(config, name, content=base64.b64decode("".join(data["image/png"]))))
                    parts.append(f"![The figure that this cell draws]({name})")
                elif "text/html" in data:
                    parts.append(
                        "".join(data["text/html"]).replace(' class="dataframe"', "").replace(' border="1"', "")
                    )
                elif text := "".join(output.get("text") or data.get("text/plain", "")).rstrip():
                    if re.match(r"\w+: ", text):  # notices, which are sentences and not tables
                        text = "\n".join(textwrap.fill(line, 105, subsequent_indent="  ") for line in text.splitlines())
                    parts.append(f"```text\n{text}\n```")
        parts.append(f"[Download this notebook]({path.name}).")
        files.append(File.generated(config, path.name, content=path.read_bytes()))
        files.append(File.generated(config, f"{path.stem}.md", content="\n\n".join(parts)))
    return files
