"""Writing SUMO's XML. ElementTree does the escaping, so a user's text stays text."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element


def add(parent: Element, tag: str, /, **attributes: object) -> Element:
    """Append an element. Attributes that are None are left out."""
    text = {key: f"{value:.10g}" if isinstance(value, float) else str(value) for key, value in attributes.items()}
    return ElementTree.SubElement(parent, tag, {key: text[key] for key in text if attributes[key] is not None})


def xml_text(root: Element) -> str:
    ElementTree.indent(root, "    ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'


def configuration(options: dict[str, object]) -> str:
    """The text of a `.sumocfg` or a `.netccfg`."""
    root = Element("configuration")
    for option, value in options.items():
        add(root, option, value=value)
    return xml_text(root)
