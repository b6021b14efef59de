/** The text in Unicode's composed form (NFC), in which nefc keeps every name. Nothing below U+0300 can change. */
export const composed = (text: string): string => (/[\u0300-\uffff]/.test(text) ? text.normalize() : text);
