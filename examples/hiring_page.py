"""A hiring page that asks "better or worse?" and keeps no state of its own.

The decisions live in Lookleap, and the answers about the present candidate travel in the form. So
this process may restart between any two clicks. Start `lookleap serve`, and then run
`python examples/hiring_page.py`. It has no login, so it listens on loopback only.
"""

import argparse
import json
from contextlib import suppress
from functools import partial
from html import escape
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl

from lookleap.client import Answer, Client, LookleapError, Question, Session, Uniform

PAGE = """<!doctype html><html lang="en"><meta charset="utf-8"><title>Hiring</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>body {{ font: 18px/1.6 system-ui; max-width: 36rem; margin: 3rem auto; padding: 0 1rem }}
input, button {{ font: inherit; padding: .2rem .7rem }}</style>
<h1>Hiring</h1>{}</html>"""


def form(content: str, **hidden: object) -> str:
    fields = (f'<input type=hidden name={k} value="{escape(str(v))}">' for k, v in hidden.items())
    return f"<form method=post>{''.join(fields)}{content}</form>"


def overview(session: Session) -> str:
    decisions = [entry.decision for entry in session.decisions()]
    lines = (f"<li>{escape(d.id)}: <b>{d.outcome}</b>, {d.reason.text}" for d in decisions)
    name = "<label>Next candidate <input name=id required autofocus></label> <button>Meet</button>"
    ending = "<p>The search is over.</p>"
    if not session.info.closed:
        ending = form(name, position=session.arrivals + 1, answers="{}")
    return f"<ol>{''.join(lines)}</ol>{ending}"


def question(asked: Question, answers: dict[str, Answer]) -> str:
    buttons = (f"<button name=answer value={a.value}>{a.name.title()}</button>" for a in Answer)
    text = f"<p>Is <b>{escape(asked.id)}</b> better or worse than <b>{escape(asked.other)}</b>?</p>"
    return form(text + " ".join(buttons), **asked._asdict(), answers=json.dumps(answers))


def step(session: Session, fields: dict[str, str]) -> str | None:
    """The next question, or None once the candidate is decided."""
    answers = {other: Answer(n) for other, n in dict(json.loads(fields["answers"])).items()}
    if "answer" in fields:
        answers[fields["other"]] = Answer(int(fields["answer"]))
    # With its position, a form that is sent twice gets the stored decision.
    reply = session.ask(fields["id"].strip(), answers, position=int(fields["position"]))
    return question(reply, answers) if isinstance(reply, Question) else None


class Handler(BaseHTTPRequestHandler):
    def __init__(self, client: Client, name: str, *arguments: Any) -> None:
        self.client, self.name = client, name
        super().__init__(*arguments)

    def do_GET(self) -> None:
        try:
            self.send(HTTPStatus.OK, overview(self.client.get_session(self.name)))
        except LookleapError as error:
            self.refuse(error)

    def do_POST(self) -> None:
        if self.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
            self.send(HTTPStatus.FORBIDDEN, "<p>Another site may not decide for you.</p>")
            return
        try:
            fields = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            asked = step(self.client.get_session(self.name), fields)
        except (LookleapError, KeyError, TypeError, ValueError) as error:
            self.refuse(error)
        else:
            self.send(HTTPStatus.OK if asked else HTTPStatus.SEE_OTHER, asked or "")

    def refuse(self, error: Exception) -> None:
        self.send(
            HTTPStatus.BAD_REQUEST, f"<p role=alert>{escape(str(error))}</p><a href=/>Back</a>"
        )

    def send(self, status: HTTPStatus, content: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        if status is HTTPStatus.SEE_OTHER:
            self.send_header("Location", "/")
        self.end_headers()
        self.wfile.write(PAGE.format(content).encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--server", default="127.0.0.1:50051")
    parser.add_argument("--session", default="hiring-page")
    parser.add_argument("--pick", type=int, default=2)
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--port", type=int, default=8000)
    options = parser.parse_args()
    with Client(options.server) as client:
        try:
            client.create_session(
                Uniform(options.pick), count=options.count, questions=True, name=options.session
            )
        except LookleapError as error:
            parser.exit(2, f"{error}\n")
        handler = partial(Handler, client, options.session)
        with ThreadingHTTPServer(("127.0.0.1", options.port), handler) as web:
            print(f"Open http://127.0.0.1:{web.server_port}/", flush=True)
            with suppress(KeyboardInterrupt):
                web.serve_forever()


if __name__ == "__main__":
    main()
