"""The meter's TLS 1.2 server: TLS_PSK_WITH_AES_256_GCM_SHA384 inside MEP frames, with no I/O."""

from mepsim.tls.server import CODES, Server, is_unmistakable

__all__ = ["CODES", "Server", "is_unmistakable"]
