"""Using a report in a browser, as a reader would."""

import html
import re
from contextlib import contextmanager


@contextmanager
def watched(browser, report):
    """The open page, and a list of what it logs, throws, alerts or asks of a server."""
    page = browser.new_page()
    troubles = []
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    local = ("data:", "blob:", report.parent.parent.as_uri())
    page.on("request", lambda r: r.url.startswith(local) or troubles.append(r.url))
    page.goto(report.as_uri())
    yield page, troubles
    page.close()


class Explorer:
    """That of a page's nth sweep. `part` is `plot` for its upper plot, or `course`."""

    def __init__(self, page, n):
        self.page, self.root = page, page.locator(f"#sweep-{n} .explorer")
        self.root.scroll_into_view_if_needed()

    def choose(self, **choices):
        for name, label in choices.items():
            self.root.locator(f"select[name='{name}']").select_option(label=label)

    def hold(self, key, label):
        self.choose(**{f"at:{key}": label})

    def held(self, key):
        return self.root.locator(f"select[name='at:{key}']").input_value()

    def data(self, part="plot"):
        return self.root.locator(f".{part}").evaluate("plot => plot.data")

    def layout(self, part="plot"):
        return self.root.locator(f".{part}").evaluate("plot => plot.layout")

    def title(self, part="plot"):
        """With the notes below it."""
        text = self.layout(part)["title"]["text"].replace("<br>", " ")
        return html.unescape(re.sub("<[^>]*>", "", text))

    def save(self, form, part="plot"):
        with self.page.expect_download() as download:
            self.root.locator(f".{part}-exports button[name='{form}']").click()
        return download.value.path()
