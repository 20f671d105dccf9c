"""The server: the page, its stream of events, and the strips. It takes nothing from a viewer."""

import asyncio
import logging
import math
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from monitor.common.errors import UserError, reason
from monitor.mqtt import Subscriber
from monitor.web.access import Access
from monitor.web.page import page_and_policy
from monitor.web.view import WardView

MOST_VIEWERS = 100
_LOOK_EVERY_S, _TRACE_EVERY_S, _STATE_EVERY_S = 0.05, 0.2, 0.5
# A viewer who is this many messages behind, beyond what the socket holds, sees the past. That is about 4 s.
_MOST_WAITING, _SOCKET_BYTES = 20, 1 << 15
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
# aiohttp would log each malformed request, and with it perhaps a token.
_LIBRARY_LOG = logging.getLogger(f"{__name__}.library")
_LIBRARY_LOG.disabled = True


class Server:
    def __init__(self, subscriber: Subscriber, access: Access) -> None:
        self._subscriber, self._access, self._view = subscriber, access, WardView()
        self._page, self._policy = page_and_policy()
        self._viewers: dict[asyncio.Queue[bytes], asyncio.Transport] = {}

    async def run(
        self, tls: ssl.SSLContext | None, on_listening: Callable[[int], None], should_stop: Callable[[], bool]
    ) -> None:
        application = web.Application(middlewares=[self._guard])
        application.router.add_get("/", self._send_page)
        application.router.add_get("/events", self._send_events, allow_head=False)
        application.router.add_get(r"/strips/{number:[0-9]{1,15}}", self._send_strip)
        runner = web.AppRunner(
            application, access_log=None, logger=_LIBRARY_LOG, handler_cancellation=True, shutdown_timeout=0.2
        )
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, self._access.host, self._access.port, ssl_context=tls).start()
            except OSError as error:
                place = f"{self._access.host}:{self._access.port}"
                raise UserError(
                    f"Cannot listen at {place} ({reason(error)}); give --listen another."
                ) from None
            on_listening(runner.addresses[0][1])
            await self._follow_ward(should_stop)
        finally:
            for transport in self._viewers.values():
                transport.abort()
            await runner.cleanup()

    async def _follow_ward(self, should_stop: Callable[[], bool]) -> None:
        view, urgent, revision = self._view, None, -1
        state_due_s = trace_due_s = -math.inf
        while not should_stop():
            view.take(self._subscriber.drain(), now_s := time.monotonic())
            if (link := view.ward.link) and link.refused and not view.ward.beds:
                raise UserError(link.message)
            message = b""
            if urgent != (urgent := view.urgent(now_s)) or now_s >= state_due_s:
                message, state_due_s = _event("state", view.state(now_s)), now_s + _STATE_EVERY_S
            if now_s >= trace_due_s:
                message, trace_due_s = (
                    message + _event("traces", view.new_traces()),
                    now_s + _TRACE_EVERY_S - _LOOK_EVERY_S / 2,
                )
                if revision != (revision := view.ward.history.revision):
                    message += _event("recent", view.recent())
            for queue, transport in self._viewers.items() if message else ():
                transport.abort() if queue.full() else queue.put_nowait(message)
            await asyncio.sleep(_LOOK_EVERY_S)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        reached_at = request.get_extra_info("sockname", [""])[0]
        if not self._access.knows_host(request.headers.get("Host", ""), reached_at):
            raise web.HTTPForbidden(
                text="This server is not known by that name. To allow it, use --allow-host."
            )
        if not self._access.admits(request.query.get("token", "")):
            raise web.HTTPForbidden(text="Open the link that `ecgmon web` printed, with its token.")
        return await handler(request)

    async def _send_page(self, _: web.Request) -> web.Response:
        headers = _HEADERS | {"Content-Security-Policy": self._policy}
        return web.Response(body=self._page, content_type="text/html", charset="utf-8", headers=headers)

    async def _send_strip(self, request: web.Request) -> web.Response:
        if (strip := self._view.strip(int(request.match_info["number"]))) is None:
            raise web.HTTPNotFound
        return web.Response(
            body=msgspec.json.encode(strip), content_type="application/json", headers=_HEADERS
        )

    async def _send_events(self, request: web.Request) -> web.StreamResponse:
        if len(self._viewers) >= MOST_VIEWERS or not (transport := request.transport):
            raise web.HTTPServiceUnavailable(text=f"There are {MOST_VIEWERS} viewers already.")
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
        view, queue = self._view, asyncio.Queue[bytes](_MOST_WAITING)
        first = (
            _event("state", view.state(time.monotonic())),
            _event("recent", view.recent()),
            _event("traces", view.first_traces()),
        )
        queue.put_nowait(b"".join(first))
        response = web.StreamResponse(
            headers=_HEADERS | {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )
        self._viewers[queue] = transport
        try:
            with suppress(ConnectionError):
                await response.prepare(request)
                while True:
                    await response.write(await queue.get())
        finally:
            del self._viewers[queue]
        return response


def _event(name: str, content: object) -> bytes:
    return b"event: %s\ndata: %s\n\n" % (name.encode(), msgspec.json.encode(content))
