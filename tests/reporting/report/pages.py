"""Reading a written page without a browser."""

import json
from html.parser import HTMLParser

from vccsim.reporting.report import ReplayChoice, write_report

LEGS = ["upload_s", "downlink_s", "wait_s", "compute_s", "uplink_s", "backhaul_s", "delivery_s"]
MARKUP = "</script><img src=x onerror=alert(1)><!--$name ${data} &amp; \"'`"


class Page(HTMLParser):
    def __init__(self, results, **choice):
        super().__init__()
        self.path = write_report(results, ReplayChoice(**choice))
        self.source = self.path.read_bytes().decode()
        self.elements, self.texts = [], []
        self.feed(self.source)
        self.data_text, self.script = self.texts_of("script")
        self.data = json.loads(self.data_text)
        self.prose = " ".join(text for tag, text in self.texts if tag not in ("script", "style"))

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, text):
        if text.strip():
            self.texts.append((self.elements[-1][0], text))

    def texts_of(self, tag):
        return [text for its_tag, text in self.texts if its_tag == tag]
