import { civilDate, epochDay } from '@trivium/values';
import { argumentError } from '../errors';

// A date is its day since 1970-01-01.

const MAX_YEAR = 999_999_999;

export function checkRange(name: string, value: number, least: number, most: number): number {
  if (value >= least && value <= most) return value;
  throw argumentError(`The ${name} must be from ${least} to ${most}, but is ${value}.`);
}

const checkYear = (year: number): number => {
  if (Math.abs(year) <= MAX_YEAR) return year;
  throw argumentError(`A year must be within ±${MAX_YEAR}.`);
};

export function checkDay(day: number): number {
  checkYear(civilDate(day).year);
  return day;
}

export const daysInMonth = (year: number, month: number): number =>
  epochDay(year, month + 1, 1) - epochDay(year, month, 1);

export function dayOf(year: number, month: number, day: number): number {
  checkYear(year);
  checkRange('month', month, 1, 12);
  return epochDay(year, month, checkRange('day', day, 1, daysInMonth(year, month)));
}

/** The day is cut to the length of the new month. */
export function plusMonths(start: number, months: number): number {
  const { year, month, day } = civilDate(start);
  const later = month - 1 + months;
  const laterYear = checkYear(year + Math.floor(later / 12));
  const laterMonth = later - 12 * Math.floor(later / 12) + 1;
  return epochDay(laterYear, laterMonth, Math.min(day, daysInMonth(laterYear, laterMonth)));
}

/** Rounded towards zero. */
export function monthsBetween(start: number, end: number): number {
  const place = (date: number): number => {
    const { year, month, day } = civilDate(date);
    return (year * 12 + month) * 32 + day;
  };
  return Math.trunc((place(end) - place(start)) / 32) + 0;
}

/** Monday is 1. The first day of 1970 was a Thursday. */
export const dayOfWeek = (day: number): number => ((((day + 3) % 7) + 7) % 7) + 1;

/** A week belongs to the year of its Thursday. */
const thursdayOf = (day: number): number => day + 4 - dayOfWeek(day);

const ordinalDay = (day: number): number => day - epochDay(civilDate(day).year, 1, 1) + 1;

const quarterOf = (day: number): number => Math.ceil(civilDate(day).month / 3);

const dayOfQuarter = (day: number): number => day - epochDay(civilDate(day).year, quarterOf(day) * 3 - 2, 1) + 1;

const dateFields = new Map<string, (day: number) => number>([
  ['year', (day) => civilDate(day).year],
  ['quarter', quarterOf],
  ['month', (day) => civilDate(day).month],
  ['week', (day) => Math.ceil(ordinalDay(thursdayOf(day)) / 7)],
  ['weekyear', (day) => civilDate(thursdayOf(day)).year],
  ['day', (day) => civilDate(day).day],
  ['ordinalday', ordinalDay],
  ['dayofweek', dayOfWeek],
  ['weekday', dayOfWeek],
  ['dayofquarter', dayOfQuarter],
  ['quarterday', dayOfQuarter],
]);

export const readDateField = (day: number, name: string): number | undefined => dateFields.get(name)?.(day);
