/** Escapes, measures and shortens a user's text for HTML and SVG. */

/** Control characters, the marks that reverse the text after them, and what XML cannot hold. */
const UNPRINTABLE = /(?![\n\t])[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu;

export const printable = (text: string): string => text.replace(UNPRINTABLE, "\ufffd");

export const escaped = (text: string): string =>
  printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

/** A generous guess in pixels, since no font is at hand to measure. */
export const widthOf = (text: string, size: number): number =>
  [...text].reduce((sum, letter) => sum + size * (letter >= "\u2e80" ? 1 : /[A-Zmw]/.test(letter) ? 0.76 : 0.56), 0);

export function fitted(text: string, size: number, width: number): string {
  if (widthOf(text, size) <= width) return text;
  const letters = [...text].slice(0, Math.max(0, Math.floor(width / size / 0.5)));
  while (letters.length > 0 && widthOf(`${letters.join("")}…`, size) > width) letters.pop();
  return `${letters.join("")}…`;
}
