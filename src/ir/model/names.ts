/** The names of what the compiler adds. Each holds a `#`, which a spec's names cannot, so the two never clash. */

/** Whether the compiler made this object or origin, in which case users know no name for it. */
export const isGenerated = (name: string): boolean => name.includes("#");

/** A probe's path among the model's objects. Probes have their own namespace, so one may share its target's name. */
export const probePath = (name: string): string => `probe#${name}`;

/** The path of a connection with no name. `ends` is "pre -> post", and `rank` counts earlier ones with those ends. */
export const unnamedPath = (ends: string, rank: number): string => `${ends} #${rank}`;

/** The path without a rank of 0, which users may leave out. */
export const shortPath = (path: string): string => path.replace(/ #0$/, "");

/** How messages refer to an ensemble, and to its neurons' states. A plan has these among its `labels`. */
export const ensembleLabel = (path: string): string => `ensemble "${path}"`;
export const stateLabel = (ensemble: string): string => `the state of ${ensemble}`;

/** The paths of the `Weights` that hold a part of a connection, and the encoders of a member that learns them. */
export const matrixPath = (connection: string, part: string): string => `${connection}#${part}`;
export const encodersPath = (ensemble: string, member: number): string => `${ensemble}#encoders ${member}`;

/** The name by which a plan knows one element of a setting. */
export const settingElement = (setting: string, index: number): string => `${setting}#${index}`;

/** Whether a path is `outer`, or lies in the network of that path. */
export const isWithin = (path: string, outer: string): boolean => path === outer || path.startsWith(`${outer}.`);
