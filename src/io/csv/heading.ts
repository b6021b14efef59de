/** A heading that stays one cell, and is no spreadsheet formula. */
export function csvHeading(name: string): string {
  const inert = /^[=+\-@\t\r]/.test(name) ? `'${name}` : name;
  return /[",\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
