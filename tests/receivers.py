"""A mail server and a web server on loopback, which keep what they are sent."""

import email
import email.policy
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller

from tests.rig import free_port


@contextmanager
def mail_server():
    port, mails = free_port(), []

    async def keep(_server, _session, envelope):
        mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    server = Controller(SimpleNamespace(handle_DATA=keep), hostname="127.0.0.1", port=port, server_hostname="localhost")
    server.start()
    try:
        yield SimpleNamespace(
            url=f"mailto://127.0.0.1:{port}?from=windwarden@example.com&to=duty@example.com&mode=insecure",
            mails=mails,
            text=lambda: "\n".join(mail.get_content() for mail in mails).replace("\r\n", "\n"),
        )
    finally:
        server.stop()


@contextmanager
def web_server():
    """It answers with `status`, and keeps the bodies that it has answered with 200."""
    hook = SimpleNamespace(status=200, tries=0, bodies=[])

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body, status = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), hook.status
            hook.bodies += [body] * (status == 200)
            hook.tries += 1
            self.send_response(status)
            self.end_headers()
            self.wfile.write(b"ok" if status == 200 else f"cannot serve {self.path}".encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        hook.address = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield hook
        finally:
            server.shutdown()
