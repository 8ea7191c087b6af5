"""The machines that a board can reach: Ethernet, ARP, IP, DHCP and DNS."""

import struct
from ipaddress import IPv4Address

from rp2040py.external.cyw43 import net

from .radio import ACCESS_POINT, STATION
from .tcp import Tcp

BROKER_NAME = "broker.test"

_NOBODY, _EVERYBODY, _EVERY_MAC = bytes(4), b"\xff" * 4, b"\xff" * 6
_DNS, _DHCP_SERVER, _DHCP_CLIENT = 53, 67, 68
_MASK, _GATEWAY, _NAME_SERVER, _WANTED, _LEASE, _KIND, _SERVER = 1, 3, 6, 50, 51, 53, 54
_DNS_HEADER = struct.Struct(">2s5H")
_FOUND, _NO_SUCH_NAME = 0x8180, 0x8183
_ADDRESS_RECORD = b"\0\1\0\1"


class Host:
    """A machine whose only neighbour is the board. `udp` has a handler for each open port."""

    def __init__(self, radio, interface, timers, address):
        self.address = address
        self.board_address = None
        self.tcp = Tcp(self._send_segment, timers)
        self.udp = {}
        self._radio = radio
        self._interface = interface
        self._mac = bytes([2, 0, 0, 0, 0, 1 + interface])
        self._board_mac = _EVERY_MAC
        radio.listeners[interface] = self._on_frame

    def send_datagram(self, source_port, port, data, to=None):
        to = to or self.board_address
        self._send_packet(
            to, net.IP_PROTO_UDP, net.pack_udp(self.address, to, source_port, port, data)
        )

    def _send_segment(self, *fields, **options):
        if to := self.board_address:
            segment = net.pack_tcp(self.address, to, *fields, **options)
            self._send_packet(to, net.IP_PROTO_TCP, segment)

    def _send_packet(self, to, protocol, payload):
        self._send_frame(net.ETHERTYPE_IPV4, net.pack_ipv4(self.address, to, protocol, payload))

    def _send_frame(self, kind, payload):
        frame = net.pack_ethernet(self._board_mac, self._mac, kind, payload)
        self._radio.send(self._interface, frame)

    def _on_frame(self, data):
        frame = net.parse_ethernet(data)
        self._board_mac = frame.src_mac
        if frame.ethertype == net.ETHERTYPE_ARP:
            self._on_arp(net.parse_arp(frame.payload))
        elif frame.ethertype == net.ETHERTYPE_IPV4:
            self._on_packet(net.parse_ipv4(frame.payload))

    def _on_arp(self, asked):
        if asked.op == net.ARP_OP_REQUEST and asked.target_ip == self.address:
            parties = self._mac, self.address, asked.sender_mac, asked.sender_ip
            self._send_frame(net.ETHERTYPE_ARP, net.pack_arp(net.ARP_OP_REPLY, *parties))

    def _on_packet(self, packet):
        if packet.proto == net.IP_PROTO_TCP and packet.dst_ip == self.address:
            self.tcp.receive(net.parse_tcp(packet.payload))
        elif packet.proto == net.IP_PROTO_UDP and packet.dst_ip in (self.address, _EVERYBODY):
            datagram = net.parse_udp(packet.payload)
            if datagram.dst_port in self.udp:
                self.udp[datagram.dst_port](datagram)


class Router(Host):
    """Gives the board its address, and knows one name: the broker's, which is its own."""

    def __init__(self, radio, timers):
        super().__init__(radio, STATION, timers, IPv4Address("192.0.2.1").packed)
        self.board_address = IPv4Address("192.0.2.2").packed
        self.udp = {_DHCP_SERVER: self._lease, _DNS: self._look_up}

    def _lease(self, datagram):
        asked = net.parse_dhcp(datagram.payload)
        answers = {
            net.DHCP_MSG_DISCOVER: net.DHCP_MSG_OFFER,
            net.DHCP_MSG_REQUEST: net.DHCP_MSG_ACK,
        }
        if kind := answers.get(asked.options[_KIND][0]):
            options = {
                _KIND: bytes([kind]),
                _MASK: IPv4Address("255.255.255.0").packed,
                _LEASE: struct.pack(">I", 86_400),
                **dict.fromkeys((_SERVER, _GATEWAY, _NAME_SERVER), self.address),
            }
            lease = net.pack_dhcp(
                net.DHCP_OP_REPLY, asked.xid, asked.chaddr, self.board_address, options
            )
            self.send_datagram(_DHCP_SERVER, _DHCP_CLIENT, lease, _EVERYBODY)

    def _look_up(self, datagram):
        tag, question = datagram.payload[:2], datagram.payload[_DNS_HEADER.size :]
        labels = b"".join(bytes([len(part)]) + part.encode() for part in BROKER_NAME.split("."))
        if question == labels + b"\0" + _ADDRESS_RECORD:
            record = b"\xc0\x0c" + _ADDRESS_RECORD + struct.pack(">IH", 300, 4) + self.address
            answer = _DNS_HEADER.pack(tag, _FOUND, 1, 1, 0, 0) + question + record
        else:
            answer = _DNS_HEADER.pack(tag, _NO_SUCH_NAME, 1, 0, 0, 0) + question
        self.send_datagram(_DNS, datagram.src_port, answer)


class Phone(Host):
    """On the board's own network. It has a `board_address` once the board has given it a lease."""

    def __init__(self, radio, timers):
        super().__init__(radio, ACCESS_POINT, timers, _NOBODY)
        self.udp = {_DHCP_CLIENT: self._on_lease}
        self._timers = timers
        self._discover()

    def _discover(self):
        if not self.board_address:
            self._ask(net.DHCP_MSG_DISCOVER, {})
            self._timers.after(1, self._discover)

    def _ask(self, kind, options):
        options = {_KIND: bytes([kind]), **options}
        message = net.pack_dhcp(net.DHCP_OP_REQUEST, 1, self._mac, _NOBODY, options)
        self.send_datagram(_DHCP_CLIENT, _DHCP_SERVER, message.ljust(300, b"\0"), _EVERYBODY)

    def _on_lease(self, datagram):
        options, offered = net.parse_dhcp(datagram.payload).options, datagram.payload[16:20]
        if options[_KIND][0] == net.DHCP_MSG_OFFER:
            self._ask(net.DHCP_MSG_REQUEST, {_WANTED: offered, _SERVER: options[_SERVER]})
        elif options[_KIND][0] == net.DHCP_MSG_ACK:
            self.address, self.board_address = offered, options[_SERVER]
