// An AD8232 front end as an ecgmon `text` board: one ADC count a line, or "!" while a lead is off.
// For research and teaching. Never connect a person to anything that is connected to the mains:
// read docs/wiring.md first.
//
//   ecgmon run PORT --fs 250 --gain 225      (5 V board; --gain 341 on a 3.3 V board)
//
// On AVR it takes Timer 1, which the Servo library also needs. On other chips, change the pins to suit.
// To build it with Debian 12's arduino-builder and arduino-core-avr, which lacks one definition:
//
//   arduino-builder -compile -hardware /usr/share/arduino/hardware -hardware /usr/share/arduino-builder
//       -tools /usr/bin -fqbn arduino:avr:uno -prefs compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__
//       firmware/ad8232/ad8232.ino

const unsigned long SAMPLE_RATE_HZ = 250;  // 250 or 360
const unsigned long BAUD = 115200;         // 9600 is too slow for either rate

const int OUTPUT_PIN = A0;
const int LEAD_OFF_PLUS_PIN = 10;
const int LEAD_OFF_MINUS_PIN = 11;

static_assert(SAMPLE_RATE_HZ == 250 || SAMPLE_RATE_HZ == 360, "choose 250 or 360 Hz");

#if defined(__AVR__)

// Timer 1 keeps the pace. Its interrupt only counts, so that it never waits for the ADC or the UART.
volatile uint8_t ticks = 0;

ISR(TIMER1_COMPA_vect) { ticks++; }

void startTimer() {
  const unsigned long timerHz = F_CPU / 8;
  noInterrupts();
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS11);  // restart at OCR1A; clock divided by 8
  OCR1A = (timerHz + SAMPLE_RATE_HZ / 2) / SAMPLE_RATE_HZ - 1;
  TCNT1 = 0;
  TIMSK1 = _BV(OCIE1A);
  interrupts();
}

bool sampleIsDue() {
  static uint8_t served = 0;
  if (served == ticks) return false;
  served++;
  return true;
}

#else

// Other chips' timers all differ, so follow deadlines on the microsecond timer. They do not drift.
unsigned long dueMicros;

void startTimer() { dueMicros = micros(); }

bool sampleIsDue() {
  static unsigned long remainder = 0;  // 360 Hz is not a whole number of microseconds
  if ((long)(micros() - dueMicros) < 0) return false;
  remainder += 1000000UL;
  dueMicros += remainder / SAMPLE_RATE_HZ;
  remainder %= SAMPLE_RATE_HZ;
  return true;
}

#endif

void setup() {
  pinMode(LEAD_OFF_PLUS_PIN, INPUT);
  pinMode(LEAD_OFF_MINUS_PIN, INPUT);
  Serial.begin(BAUD);
  startTimer();
}

void loop() {
  if (!sampleIsDue()) return;
  const int count = analogRead(OUTPUT_PIN);
  if (digitalRead(LEAD_OFF_PLUS_PIN) == HIGH || digitalRead(LEAD_OFF_MINUS_PIN) == HIGH) {
    Serial.println('!');
  } else {
    Serial.println(count);
  }
}
