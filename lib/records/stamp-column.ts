import { quote } from "../refusal.ts";
import type { Heading } from "./layout.ts";
import { NumberList } from "./number-list.ts";
import { type Reading, type RecordOptions, refuseAmbiguous, refuseRecord } from "./options.ts";
import { DAY, type DateCell, fullYear, stampReader } from "./stamp-cell.ts";

type Order = NonNullable<RecordOptions["dateOrder"]>;

const PLACES: Record<Order, number[]> = { dmy: [2, 1, 0], mdy: [2, 0, 1], ymd: [0, 1, 2] };
const ORDERS = Object.keys(PLACES) as Order[];

/** Milliseconds since 1970, or NaN if there is no such day. */
export function midnightOf({ parts, isCertain }: Omit<DateCell, "text">, order: Order): number {
  const [year, month, day] = PLACES[isCertain ? "ymd" : order].map((place) => parts[place]);
  const time = Date.UTC(fullYear(year), month - 1, day);
  return month >= 1 && month <= 12 && new Date(time).getUTCDate() === day ? time : Number.NaN;
}

/** Gathers a column of dates, times of day or both. Which number is the day shows only at the end. */
export class StampColumn {
  readonly heading: Heading;
  readonly clocks = new NumberList();
  readonly offsets = new NumberList();
  /** Whether every time has just two numbers, as "12:30" has. */
  isShort = true;
  lacksHours = false;

  private readonly read = stampReader();
  private readonly dates: (DateCell & { line: number })[] = [];
  private readonly placeOf = new Map<string, number>();
  private readonly datePlaces = new NumberList();

  constructor(heading: Heading) {
    this.heading = heading;
  }

  get hasDates(): boolean {
    return this.dates.length > 0;
  }

  add(row: number, text: string, line: number): void {
    const stamp = text === "" ? undefined : this.read(text);
    if (!stamp) return;
    const { date, clock, offset } = stamp;
    if (clock !== undefined) this.clocks.set(row, clock);
    if (offset !== undefined) this.offsets.set(row, offset);
    this.isShort &&= stamp.isShort === true;
    this.lacksHours ||= stamp.lacksHours === true;
    if (!date) return;
    if (!this.placeOf.has(date.text)) this.placeOf.set(date.text, this.dates.push({ ...date, line }) - 1);
    this.datePlaces.set(row, this.placeOf.get(date.text) ?? Number.NaN);
  }

  /** Each row's date plus its time in `clocks`. The day may stay unknown where the intervals do not depend on it. */
  stamps(clocks: Float64Array, { options, notes }: Reading): { values: Float64Array; isDayKnown: boolean } {
    const inOrder = (order: Order): Float64Array => {
      const midnights = this.dates.map((date) => midnightOf(date, order));
      return clocks.map((clock, row) => (midnights[this.datePlaces.at(row)] ?? Number.NaN) + clock);
    };
    let orders = this.possibleOrders(options.dateOrder);
    const example = this.dates.find(({ isCertain }) => !isCertain) ?? this.dates[0];
    const cause = `The date ${quote(example.text)} on line ${example.line} can be read in more than one order`;
    if (orders.length > 1 && this.dates.length > 1) {
      const unbroken = orders.filter((order) => isUnbroken(inOrder(order)));
      if (unbroken.length === 1) {
        orders = unbroken;
        notes.add(`Dates were read as ${orders[0]}, the only order in which the rows follow on at midnight.`);
      }
    }
    // By custom, dates with points have the day first, and a short year comes first only between hyphens.
    if (orders.length > 1 && example.text.includes(".") && orders.includes("dmy")) orders = ["dmy"];
    if (orders.length > 1 && !example.text.includes("-")) orders = orders.filter((order) => order !== "ymd");
    if (orders.length > 1) {
      if (this.dates.length > 1) refuseAmbiguous("dateOrder", cause, orders.join(" or "));
      notes.add(`${cause}, so only its times of day were used. Set dateOrder to ${orders.join(" or ")}.`);
    }
    return { values: inOrder(orders[0]), isDayKnown: orders.length === 1 };
  }

  /** The orders in which every date exists, less those that give the same days as another. */
  private possibleOrders(chosen: Order | undefined): Order[] {
    const tried = chosen ? [chosen] : ORDERS;
    const faults = tried.map((order) => this.dates.findIndex((date) => Number.isNaN(midnightOf(date, order))));
    const valid = tried.filter((_, index) => faults[index] < 0);
    if (valid.length === 0) {
      const { text, line } = this.dates[Math.max(...faults)];
      refuseRecord(
        `${quote(text)} on line ${line} is no date in the order of ${chosen ? "dateOrder" : "the other rows"}`,
      );
    }
    const agree = (a: Order, b: Order): boolean =>
      this.dates.every((date) => midnightOf(date, a) === midnightOf(date, b));
    return valid.filter((order, index) => !valid.slice(0, index).some((earlier) => agree(earlier, order)));
  }
}

function isUnbroken(stamps: Float64Array): boolean {
  const sorted = stamps.filter((stamp) => !Number.isNaN(stamp)).sort();
  return sorted.every((stamp, row) => row === 0 || stamp - sorted[row - 1] < DAY);
}
