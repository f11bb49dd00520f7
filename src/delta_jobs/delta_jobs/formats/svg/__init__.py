"""SVG: `document` parses it, `painter` walks it, and `seeing` keeps what a viewer shows.

Not svgelements: it expands `use` without bound, draws what masks hide, and knows little CSS.
"""

from delta_jobs.job_format import ARTWORK_OPTIONS, JobFormat


class SvgFormat(JobFormat):
    reader = "delta_jobs.formats.svg.reader:read"
    endings = (".svg",)
    options = (*ARTWORK_OPTIONS, "dpi")
