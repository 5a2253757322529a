"""Fill a template in as a self-contained HTML page."""

import base64
from collections.abc import Callable, Mapping
from typing import Any

import jinja2

from fkmwc._utils.wording import counted


def fill_template(
    package: str | list[str], name: str, filters: Mapping[str, Callable[..., Any]], /, **values: Any
) -> str:
    """Render `templates/<name>` of a package, escaping all values.

    Of several packages, the first that has a template wins. Every template may include
    `head.html`, and use the filters `base64` and `counted` besides `filters`.
    """
    packages = [package] if isinstance(package, str) else package
    loaders = [*map(jinja2.PackageLoader, packages), jinja2.PackageLoader("fkmwc._render", ".")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        filters, base64=lambda data: base64.b64encode(data).decode(), counted=counted
    )
    return environment.get_template(name).render(values)
