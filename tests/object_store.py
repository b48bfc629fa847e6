"""moto's S3 server behind a proxy that counts requests and can refuse them. Both listen on 127.0.0.1."""

import contextlib
import http.client
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import s3fs
from processes import free_port, until

SECRET = "dummy-secret-5f2a"


class Relay(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.command, self.path))
        if refusal := self.server.refuse(self):
            status, body = (
                refusal[0],
                f"<Error><Code>{refusal[1]}</Code><Message>{refusal[1]}</Message></Error>".encode(),
            )
            headers = [("Content-Length", len(body))]
        else:
            status, headers, body = self.forward()
        self.send_response_only(status)
        for name, value in headers:
            if name.lower() != "connection":
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)

    def forward(self):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.server.moto_port)) as moto:
            moto.request(self.command, self.path, self.body, {k: v for k, v in self.headers.items() if k != "Expect"})
            reply = moto.getresponse()
            return reply.status, reply.getheaders(), reply.read()

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    def log_message(self, *arguments):
        pass


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def moto_behind_a_proxy(processes):
    """Set the proxy's `refuse` to a function from a request to None, or to an HTTP status and S3's code."""
    port = free_port()
    processes.start([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port])
    until(lambda: answers(port))
    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as proxy:
        proxy.moto_port, proxy.requests, proxy.refuse = port, [], lambda request: None
        proxy.handle_error = lambda *arguments: None  # a client that was killed
        proxy.settings = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{proxy.server_port}",
            "AWS_ACCESS_KEY_ID": "dummy-key-5f2a",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_CONFIG_FILE": "none",
            "AWS_SHARED_CREDENTIALS_FILE": "none",
        }
        direct = {"endpoint_url": f"http://127.0.0.1:{port}", "key": "dummy", "secret": SECRET}
        proxy.server_files = s3fs.S3FileSystem(**direct, use_listings_cache=False)
        proxy.server_files.mkdir("bucket")
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
