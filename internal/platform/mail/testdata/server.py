"""aiosmtpd behind STARTTLS and behind implicit TLS, each with a login. Prints the two ports, then
each message as Python's own parser reads it."""
import asyncio, email, email.policy, json, logging, ssl, sys, warnings

from aiosmtpd.smtp import SMTP, AuthResult

logging.disable()
warnings.simplefilter("ignore")


class Printer:
    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        print(json.dumps({
            "to": envelope.rcpt_tos, "name": message["To"].addresses[0].display_name, "subject": message["Subject"],
            "bcc": message["Bcc"], "text": message.get_body(["plain"]).get_content().strip(),
            "files": [part.get_filename() for part in message.iter_attachments()],
        }), flush=True)
        return "250 OK"


def check(server, session, envelope, mechanism, given):
    return AuthResult(success=(given.login, given.password) == (b"ann@plant", b"p/ss word"), handled=False)


async def main():
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(sys.argv[1])
    loop, common = asyncio.get_running_loop(), dict(hostname="sink", authenticator=check, auth_required=True)
    servers = [
        await loop.create_server(lambda: SMTP(Printer(), tls_context=tls, require_starttls=True, **common), "127.0.0.1", 0),
        await loop.create_server(lambda: SMTP(Printer(), auth_require_tls=False, **common), "127.0.0.1", 0, ssl=tls),
    ]
    print(*(server.sockets[0].getsockname()[1] for server in servers), flush=True)
    await loop.run_in_executor(None, sys.stdin.read)


asyncio.run(main())
