"""What a trusted proxy says of a request: whose it is, and where it came from. From anyone else that is ignored."""

from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network, ip_address

from aiohttp import web

from console.dashboard.access.refusals import Refusal
from scada.farm import name_problem
from streams.redis.account_store import Role


@dataclass(frozen=True)
class Proxy:
    networks: tuple[IPv4Network | IPv6Network, ...] = ()
    header: str | None = None  # that holds the name, if the proxy signs people in
    role: Role | None = None  # on all farms, for a name that has no account

    def name_in(self, request: web.Request) -> str | None:
        if not (self.header and self._is_trusted(request.remote or "")):
            return None
        names = [name.strip() for name in request.headers.getall(self.header, [])]
        if len(names) > 1:
            raise Refusal(400, f"{self.header} came twice. The proxy must replace that header, and not add to it.")
        if not any(names):
            return None
        if problem := name_problem(names[0]):
            raise Refusal(400, f"The name in {self.header} {problem}. It must be text in UTF-8.")
        return names[0]

    def client_of(self, request: web.Request) -> str:
        """Each proxy appends the address that called it. What stands before the last untrusted one may be made up."""
        listed = ",".join(request.headers.getall("X-Forwarded-For", []))
        hops = [*filter(None, map(str.strip, listed.split(","))), request.remote or ""]
        return _without_port(next((hop for hop in reversed(hops) if not self._is_trusted(hop)), hops[0]))

    def _is_trusted(self, hop: str) -> bool:
        try:
            return any(ip_address(_without_port(hop)) in network for network in self.networks)
        except ValueError:
            return False


def _without_port(hop: str) -> str:
    """Some proxies add the port, and a server on both protocols writes an IPv4 address as one of IPv6."""
    if hop.startswith("["):
        hop = hop[1:].partition("]")[0]
    hop = hop.removeprefix("::ffff:")
    return hop.partition(":")[0] if hop.count(":") == 1 else hop
