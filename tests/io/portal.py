"""A stand-in for iEEG.org on the loopback interface. It checks every request's signature."""

import base64
import hashlib
import json
import re
import time
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event
from urllib.parse import parse_qsl, unquote
from xml.etree import ElementTree

import numpy as np

USER, PASSWORD, STUDY = "ada", "pässword 1", "Study 005/é"
GAP = -(2**31)


def sha256(data):
    return base64.b64encode(hashlib.sha256(data).digest()).decode()


class Portal(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/services"
        self.fs = 256.0
        self.counts = np.random.default_rng(1).integers(-3000, 3000, (3, 2600))
        self.layers = {}  # by name: (type, start, end), in microseconds
        self.most_values, self.most_annotations = 10**9, 7
        self.mishaps = []  # for the coming requests for samples
        self.ahead_s = 0  # of its clock
        self.requests = []
        self.closing = Event()


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def do_GET(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path, _, query = self.path.partition("?")
        secret, stamp = hashlib.md5(PASSWORD.encode()).hexdigest(), self.headers["timestamp"]
        signed = [
            USER,
            secret,
            self.command,
            self.headers["Host"].partition(":")[0],
            unquote(path),
            query,
            stamp,
            sha256(self.body),
        ]
        name, *arguments = map(unquote, path.removeprefix("/services/timeseries/").split("/"))
        self.server.requests.append(name)
        sound = self.headers["username"] == USER and not datetime.fromisoformat(stamp).utcoffset()
        if not sound or self.headers["signature"] != sha256("\n".join(signed).encode()):
            return self.refuse(403, "AuthenticationFailure")
        if abs(datetime.fromisoformat(stamp).timestamp() - time.time() - self.server.ahead_s) > 300:
            return self.refuse(403, "AuthenticationFailureSigExpired")
        return getattr(self, name)(*arguments, **{key: int(value) for key, value in parse_qsl(query)})

    do_POST = do_GET

    def reply(self, body, status=200, headers=(), missing=0):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for header in (("Content-Length", len(body) + missing), *headers):
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def refuse(self, status, code):
        if "json" in self.headers["Accept"]:
            return self.reply({"IeegWsException": {"errorCode": code}}, status)
        return self.reply(
            f"<IeegWsException><errorCode>{code}</errorCode></IeegWsException>".encode(), status
        )

    def getIdByDataSnapshotName(self, name):
        return self.reply(b"id-1") if name == STUDY else self.refuse(404, "NoSuchDataSnapshot")

    def getDataSnapshotTimeSeriesDetails(self, _):
        details = "".join(
            f"<detail><channelLabel>LT{i}</channelLabel><revisionId>rev{i}</revisionId>"
            f"<dataCheck>check{i}</dataCheck><sampleRate>{self.server.fs}</sampleRate>"
            f"<numberOfSamples>{np.sum(row != GAP)}</numberOfSamples>"
            f"<duration>{len(row) * 1e6 // self.server.fs}</duration><startTime>946684800000000</startTime>"
            f"<endTime>0</endTime><voltageConversionFactor>{0.5 * (i + 1)}</voltageConversionFactor></detail>"
            for i, row in enumerate(self.server.counts)
        )
        self.reply(f"<timeSeriesDetails><details>{details}</details></timeSeriesDetails>".encode())

    def getCountsByLayer(self, _):
        entries = [{"key": name, "value": len(items)} for name, items in self.server.layers.items()]
        self.reply({"countsByLayer": {"countsByLayer": {"entry": bare(entries)} if entries else ""}})

    def getTsAnnotations(self, _, layer, firstResult, maxResults):
        page = self.server.layers[layer][firstResult:][: min(maxResults, self.server.most_annotations)]
        items = [{"type": kind, "startTimeUutc": start, "endTimeUutc": end} for kind, start, end in page]
        self.reply({"timeseriesannotations": {"annotations": {"annotation": bare(items)}}})

    def getUnscaledTimeSeriesSetBinaryRaw(self, _, start, duration):
        asked = ElementTree.fromstring(self.body).findall("timeSeriesIdAndDChecks/timeSeriesIdAndCheck")
        rows = [int(re.fullmatch(r"check(\d)rev\1", "".join(item.itertext()))[1]) for item in asked]
        first, stop = (int(edge * self.server.fs / 1e6) for edge in (start, start + duration))
        if rows != sorted(rows) or self.command != "POST":
            return self.refuse(400, "BadRequest")
        if (stop - first) * len(rows) > self.server.most_values:
            return self.refuse(403, "TooMuchDataRequested")
        mishap = self.server.mishaps.pop(0) if self.server.mishaps else None
        if mishap == "silence":
            return self.server.closing.wait(5)
        if isinstance(mishap, int):
            return self.reply(b"", mishap, [("Location", f"{self.server.url}/timeseries/elsewhere")])
        block = self.server.counts[rows, first:stop]
        headers = [
            ("samples-per-row", ",".join([str(block.shape[1] + (mishap == "miscount"))] * len(rows))),
            ("voltage-conversion-factors-mv", ",".join(str(0.5 * (row + 1)) for row in rows)),
        ]
        return self.reply(block.astype(">i4").tobytes(), headers=headers, missing=8 * (mishap == "cut"))


def bare(items):
    return items[0] if len(items) == 1 else items
