"""Opening a page in headless Chromium, over the DevTools protocol."""

import itertools
import json
import os
import shutil
import subprocess

from .processes import started

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *(
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--remote-debugging-pipe",
    ),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]


def visit(pages, expression, profile):
    """For each page: the value of a JavaScript expression, the addresses that it asked for, and what was logged."""
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", CHROMIUM, *_FLAGS, f"--user-data-dir={profile}"]
    with started(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as browser:
        incoming, numbers, events = _messages(browser.stdout.fileno()), itertools.count(1), []

        def until(wanted):
            while not wanted(message := next(incoming)):
                events.append(message)
            return message

        def call(method, session=None, **params):
            number = next(numbers)
            message = {"id": number, "method": method, "params": params} | ({"sessionId": session} if session else {})
            print(json.dumps(message), end="\0", file=browser.stdin, flush=True)
            return until(lambda answer: answer.get("id") == number)["result"]

        target = call("Target.createTarget", url="about:blank")["targetId"]
        session = call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        for domain in ("Network", "Log", "Runtime"):
            call(f"{domain}.enable", session)
        for page in pages:
            events.clear()
            call("Page.navigate", session, url=page.as_uri())
            loaded = "new Promise(done => document.readyState == 'complete' ? done() : onload = done)"
            call("Runtime.evaluate", session, expression=loaded, awaitPromise=True)
            value = call("Runtime.evaluate", session, expression=expression, returnByValue=True)["result"]["value"]
            asked = [
                one["params"]["request"]["url"] for one in events if one.get("method") == "Network.requestWillBeSent"
            ]
            yield (
                value,
                asked,
                [one for one in events if one.get("method") in ("Log.entryAdded", "Runtime.exceptionThrown")],
            )


def _messages(descriptor):
    rest = b""
    while chunk := os.read(descriptor, 1 << 20):
        *whole, rest = (rest + chunk).split(b"\0")
        yield from map(json.loads, whole)
