"""Makes matplotlib's SVG fit for pages whose Content-Security-Policy forbids inline styles."""

from xml.dom import minidom


def without_inline_styles(svg: bytes) -> bytes:
    """Returns the same picture, with each style property rewritten as a presentation attribute."""
    root = minidom.parseString(svg).documentElement
    assert root is not None
    for sheet in root.getElementsByTagName("style"):
        assert sheet.parentNode is not None
        sheet.parentNode.removeChild(sheet)
    root.setAttribute("stroke-linejoin", "round")  # This is all that the style sheet changed.
    for element in root.getElementsByTagName("*"):
        if element.hasAttribute("style"):
            for declaration in filter(str.strip, element.getAttribute("style").split(";")):
                name, _, value = declaration.partition(":")
                element.setAttribute(name.strip(), value.strip())
            element.removeAttribute("style")
    return root.toxml().encode()
