const { rawJSON } = JSON as { rawJSON?: (text: string) => unknown };

/** A JSON reviver that shows every digit of a 64-bit counter, in the browsers that can. */
export function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  const rounded = Number.isInteger(value) && !Number.isSafeInteger(value);
  return rounded && rawJSON && context?.source ? rawJSON(context.source) : value;
}
