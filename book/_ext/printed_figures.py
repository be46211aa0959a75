"""Give each interactive figure's picture in the PDF the words that its HTML carries."""

from docutils import nodes
from sphinx.application import Sphinx


def describe_pictures(app: Sphinx, doctree: nodes.document) -> None:
    for bundle in doctree.findall(nodes.container):
        if bundle.get("nb_element") != "mime_bundle":
            continue
        forms = {
            form["mime_type"]: form
            for form in bundle.findall(nodes.container)
            if "mime_type" in form
        }
        if "text/html" in forms and 'class="pmu-explore"' in forms["text/html"].astext():
            words = f"Interactive in the web edition. {forms['text/plain'].astext()}"
            forms["image/png"] += nodes.paragraph("", "", nodes.emphasis(text=words))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", describe_pictures)
    return {"parallel_read_safe": True}
