export type IpVersion = 4 | 6;
export type HostName = "guest" | "peer" | "thirdParty";
export type Addresses = Readonly<Record<IpVersion, string>>;

export const ADDRESSES: Readonly<Record<HostName, Addresses>> = {
  guest: { 4: "192.0.2.1", 6: "2001:db8:1::1" },
  peer: { 4: "192.0.2.2", 6: "2001:db8:1::2" },
  thirdParty: { 4: "198.51.100.2", 6: "2001:db8:2::2" },
};
/** The guest, as the third party sees it. */
export const ROUTER: Addresses = { 4: "198.51.100.1", 6: "2001:db8:2::1" };

/** What the card's `mac_address` input is tied to. No two bytes are alike. */
export const PORT_MAC = "02:13:24:35:46:57";
/** For a core that offers none. Linux would choose a new one each time that the driver loads. */
export const SPARE_MAC = "02:00:00:00:00:01";
