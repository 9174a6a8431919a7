package compose

// Headings and labels. Here as in the other word lists, the translations are model-written.
var (
	layoutDate = phrase{"2006-01-02", "2. 1. 2006", "02.01.2006", "2. 1. 2006"}
	layoutDay  = phrase{"2 Jan", "2. 1.", "02.01.", "2. 1."}
	wWeekdays  = phrase{"Sun Mon Tue Wed Thu Fri Sat", "ne po ut st št pi so", "So Mo Di Mi Do Fr Sa", "ne po út st čt pá so"}
	wMonths    = phrase{
		"January February March April May June July August September October November December",
		"január február marec apríl máj jún júl august september október november december",
		"Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
		"leden únor březen duben květen červen červenec srpen září říjen listopad prosinec",
	}
	wShortMonths = phrase{
		"Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
		"jan feb mar apr máj jún júl aug sep okt nov dec",
		"Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
		"led úno bře dub kvě čvn čvc srp zář říj lis pro",
	}

	wPage = phrase{
		"Page {page} of {pages}",
		"Strana {page} z {pages}",
		"Seite {page} von {pages}",
		"Strana {page} z {pages}",
	}
	wAddress    = phrase{"Address", "Adresa", "Anschrift", "Adresa"}
	wPeriod     = phrase{"Period", "Obdobie", "Zeitraum", "Období"}
	wTimeZone   = phrase{"Time zone", "Časové pásmo", "Zeitzone", "Časové pásmo"}
	wCreated    = phrase{"Created", "Vytvorené", "Erstellt", "Vytvořeno"}
	wSignOff    = phrase{"Review", "Overenie", "Prüfvermerk", "Ověření"}
	wReviewedBy = phrase{"Reviewed by", "Skontroloval(a)", "Geprüft von", "Zkontroloval(a)"}
	wDate       = phrase{"Date", "Dátum", "Datum", "Datum"}
	wSignature  = phrase{"Signature", "Podpis", "Unterschrift", "Podpis"}
	wOverview   = phrase{"Overview", "Prehľad", "Übersicht", "Přehled"}
	wMethod     = phrase{
		"How to read this report",
		"Ako čítať túto správu",
		"Hinweise zu diesem Bericht",
		"Jak číst tuto zprávu",
	}

	wHour        = phrase{"Hour", "Hodina", "Stunde", "Hodina"}
	wDay         = phrase{"Day", "Deň", "Tag", "Den"}
	wWeek        = phrase{"Week", "Týždeň", "Woche", "Týden"}
	wMonth       = phrase{"Month", "Mesiac", "Monat", "Měsíc"}
	wTime        = phrase{"Time", "Čas", "Zeit", "Čas"}
	wFrom        = phrase{"From", "Od", "Von", "Od"}
	wTo          = phrase{"To", "Do", "Bis", "Do"}
	wDuration    = phrase{"Duration", "Trvanie", "Dauer", "Trvání"}
	wWholePeriod = phrase{"Whole period", "Celé obdobie", "Gesamter Zeitraum", "Celé období"}
	wTotal       = phrase{"Total", "Spolu", "Gesamt", "Celkem"}
	wByMonth     = phrase{"Month by month", "Po mesiacoch", "Monat für Monat", "Po měsících"}

	wSensor        = phrase{"Sensor", "Snímač", "Sensor", "Čidlo"}
	wSensors       = phrase{"Sensors", "Snímače", "Sensoren", "Čidla"}
	wPoint         = phrase{"Point", "Dátový bod", "Datenpunkt", "Datový bod"}
	wValue         = phrase{"Value", "Hodnota", "Wert", "Hodnota"}
	wStatus        = phrase{"Status", "Stav", "Status", "Stav"}
	wOK            = phrase{"OK", "V poriadku", "In Ordnung", "V pořádku"}
	wOn            = phrase{"On", "Zapnuté", "Ein", "Zapnuto"}
	wOff           = phrase{"Off", "Vypnuté", "Aus", "Vypnuto"}
	wDry           = phrase{"dry", "sucho", "trocken", "sucho"}
	wWet           = phrase{"wet", "mokro", "nass", "mokro"}
	wMin           = phrase{"Min.", "Min.", "Min.", "Min."}
	wMean          = phrase{"Mean", "Priemer", "Mittel", "Průměr"}
	wMax           = phrase{"Max.", "Max.", "Max.", "Max."}
	wSum           = phrase{"Sum", "Súčet", "Summe", "Součet"}
	wMinToMax      = phrase{"Min. to max.", "Min. až max.", "Min. bis Max.", "Min. až max."}
	wReadings      = phrase{"Readings", "Merania", "Messwerte", "Měření"}
	wHourlyMeans   = phrase{"Mean of each hour", "Hodinové priemery", "Stundenmittel", "Hodinové průměry"}
	wDailyExtremes = phrase{
		"Daily minimum / mean / maximum",
		"Denné minimum / priemer / maximum",
		"Tagesminimum / -mittel / -maximum",
		"Denní minimum / průměr / maximum",
	}

	wLimits      = phrase{"Limits", "Limity", "Grenzwerte", "Limity"}
	wNoLimits    = phrase{"none set", "nenastavené", "nicht festgelegt", "nenastaveny"}
	wAlarmAfter  = phrase{"alarm after %s", "alarm po %s", "Alarm nach %s", "alarm po %s"}
	wWindows     = phrase{"Other limits", "Iné limity", "Andere Grenzwerte", "Jiné limity"}
	wWindow      = phrase{"%s for %s, %s", "%s počas %s, %s", "%s für %s, %s", "%s po dobu %s, %s"}
	wDailyAt     = phrase{"daily at %s", "denne o %s", "täglich um %s", "denně v %s"}
	wRuleChanged = phrase{
		"Rule last changed",
		"Posledná zmena pravidla",
		"Regel zuletzt geändert",
		"Poslední změna pravidla",
	}
	wMonitored    = phrase{"Monitored here", "Sledované na tomto mieste", "Hier überwacht", "Sledováno na tomto místě"}
	wInRange      = phrase{"In range", "V rozsahu", "Im Sollbereich", "V rozsahu"}
	wOutOfRange   = phrase{"Out of range", "Mimo rozsahu", "Außerhalb", "Mimo rozsah"}
	wTimeInRange  = phrase{"Time in range", "Čas v rozsahu", "Zeit im Sollbereich", "Čas v rozsahu"}
	wRecorded     = phrase{"Recorded", "Zaznamenané", "Erfasst", "Zaznamenáno"}
	wTimeRecorded = phrase{"Time recorded", "Zaznamenaný čas", "Erfasste Zeit", "Zaznamenaný čas"}
	wNoData       = phrase{"No data", "Bez údajov", "Keine Daten", "Bez dat"}
	wUptime       = phrase{
		"Uptime and gaps",
		"Úplnosť záznamu a výpadky",
		"Erfassung und Datenlücken",
		"Úplnost záznamu a výpadky",
	}
	wGaps     = phrase{"Gaps", "Výpadky", "Datenlücken", "Výpadky"}
	wGapAfter = phrase{"Gap after", "Výpadok po", "Lücke nach", "Výpadek po"}

	wExcursions     = phrase{"Excursions", "Odchýlky", "Abweichungen", "Odchylky"}
	wPeak           = phrase{"Extreme (limits)", "Extrém (limity)", "Extremwert (Grenzen)", "Extrém (limity)"}
	wAction         = phrase{"Action taken", "Prijaté opatrenie", "Maßnahme", "Přijaté opatření"}
	wUnacknowledged = phrase{"Not acknowledged", "Nepotvrdené", "Nicht quittiert", "Nepotvrzeno"}
	wNoNote         = phrase{
		"Acknowledged without a note",
		"Potvrdené bez poznámky",
		"Ohne Vermerk quittiert",
		"Potvrzeno bez poznámky",
	}
	wNoAlarm          = phrase{"No alarm was raised", "Alarm nebol vyvolaný", "Kein Alarm ausgelöst", "Alarm nebyl vyvolán"}
	wBeganEarlier     = phrase{"began earlier", "začiatok pred obdobím", "begann früher", "začátek před obdobím"}
	wEndedLater       = phrase{"after the period", "po konci obdobia", "nach dem Zeitraum", "po konci období"}
	wStillOpen        = phrase{"still open", "stále trvá", "dauert an", "stále trvá"}
	wOpenAtEnd        = phrase{"open at the end", "trvá na konci obdobia", "am Ende noch offen", "trvá na konci období"}
	wThenNoData       = phrase{"then no data", "potom bez údajov", "danach keine Daten", "poté bez dat"}
	wLongestExcursion = phrase{"Longest excursion", "Najdlhšia odchýlka", "Längste Abweichung", "Nejdelší odchylka"}
	wHoursOutside     = phrase{
		"Hours out of range, all sensors together",
		"Hodiny mimo rozsahu, všetky snímače spolu",
		"Stunden außerhalb des Sollbereichs, alle Sensoren zusammen",
		"Hodiny mimo rozsah, všechna čidla dohromady",
	}

	wCalibration    = phrase{"Calibration", "Kalibrácia", "Kalibrierung", "Kalibrace"}
	wModel          = phrase{"Model", "Model", "Modell", "Model"}
	wCalibratedOn   = phrase{"Calibrated", "Kalibrované", "Kalibriert", "Kalibrováno"}
	wCalibrationDue = phrase{"Next due", "Ďalší termín", "Nächster Termin", "Další termín"}
	wCertificate    = phrase{"Certificate", "Certifikát", "Kalibrierschein", "Kalibrační list"}
	wDeviceNotes    = phrase{"Notes", "Poznámky", "Anmerkungen", "Poznámky"}
	wNotRecorded    = phrase{"not recorded", "neuvedené", "nicht hinterlegt", "neuvedeno"}
	wOverdue        = phrase{"overdue", "po termíne", "überfällig", "po termínu"}

	wWaterTemperatures = phrase{
		"Time by water temperature",
		"Čas podľa teploty vody",
		"Zeitanteile nach Wassertemperatur",
		"Čas podle teploty vody",
	}
	wLongestInGrowth = phrase{
		"Longest at 20–45 °C",
		"Najdlhšie pri 20–45 °C",
		"Längste Zeit bei 20–45 °C",
		"Nejdéle při 20–45 °C",
	}
	wDistribution     = phrase{"Indoor climate", "Vnútorné prostredie", "Raumklima", "Vnitřní prostředí"}
	wAvailability     = phrase{"Availability", "Dostupnosť", "Verfügbarkeit", "Dostupnost"}
	wHoursUnavailable = phrase{
		"Hours out of range or without data, all sensors together",
		"Hodiny mimo rozsahu alebo bez údajov, všetky snímače spolu",
		"Stunden außerhalb des Sollbereichs oder ohne Daten, alle Sensoren zusammen",
		"Hodiny mimo rozsah nebo bez dat, všechna čidla dohromady",
	}

	wAlarm          = phrase{"Alarm", "Alarm", "Alarm", "Alarm"}
	wAlarms         = phrase{"Alarms", "Alarmy", "Alarme", "Alarmy"}
	wOtherAlarms    = phrase{"Other alarms", "Ostatné alarmy", "Weitere Alarme", "Ostatní alarmy"}
	wRaised         = phrase{"Raised", "Vznik", "Ausgelöst", "Vznik"}
	wCleared        = phrase{"Cleared", "Koniec", "Beendet", "Konec"}
	wSeverity       = phrase{"Severity", "Závažnosť", "Schweregrad", "Závažnost"}
	wRaisedInPeriod = phrase{"Alarms raised", "Vyvolané alarmy", "Ausgelöste Alarme", "Vyvolané alarmy"}
	wStillActive    = phrase{"Still active", "Stále aktívne", "Noch aktiv", "Stále aktivní"}
	wCarriedIn      = phrase{"Active from before", "Aktívne spred obdobia", "Schon vorher aktiv", "Aktivní z dřívějška"}
	wMeanWait       = phrase{
		"Mean time to acknowledge",
		"Priemerný čas do potvrdenia",
		"Mittlere Zeit bis zur Quittierung",
		"Průměrná doba do potvrzení",
	}
	wMostFrequent = phrase{
		"Most frequent sources (%s of %s)",
		"Najčastejšie zdroje (%s z %s)",
		"Häufigste Quellen (%s von %s)",
		"Nejčastější zdroje (%s z %s)",
	}

	wRuntime = phrase{"Runtime", "Doba chodu", "Laufzeit", "Doba chodu"}
	wShareOn = phrase{"Share on", "Podiel chodu", "Anteil ein", "Podíl chodu"}
	wStarts  = phrase{"Starts", "Štarty", "Starts", "Starty"}

	wMeter             = phrase{"Meter", "Merač", "Zähler", "Měřidlo"}
	wKind              = phrase{"Kind", "Druh", "Art", "Druh"}
	wConsumption       = phrase{"Consumption", "Spotreba", "Verbrauch", "Spotřeba"}
	wCost              = phrase{"Cost", "Náklady", "Kosten", "Náklady"}
	wDemand            = phrase{"Demand", "Výkon", "Leistung", "Výkon"}
	wPeakDemand        = phrase{"Peak demand", "Špičkový výkon", "Spitzenlast", "Špičkový výkon"}
	wPeakAt            = phrase{"Time of peak", "Čas špičky", "Zeit der Spitze", "Čas špičky"}
	wMeanDemand        = phrase{"Mean demand", "Priemerný výkon", "Mittlere Last", "Průměrný výkon"}
	wLoadFactor        = phrase{"Load factor", "Činiteľ zaťaženia", "Lastfaktor", "Činitel zatížení"}
	wHeatingDegreeDays = phrase{"Heating degree days", "Dennostupne vykurovania", "Heizgradtage", "Denostupně vytápění"}
	wCoolingDegreeDays = phrase{"Cooling degree days", "Dennostupne chladenia", "Kühlgradtage", "Denostupně chlazení"}
	wByHour            = phrase{"%s, by the hour", "%s, po hodinách", "%s, je Stunde", "%s, po hodinách"}
	wTariff            = phrase{"%s: tariff %s", "%s: tarifa %s", "%s: Tarif %s", "%s: tarif %s"}
	wCharge            = phrase{"Charge", "Položka", "Position", "Položka"}
	wQuantity          = phrase{"Quantity", "Množstvo", "Menge", "Množství"}
	wRate              = phrase{"Rate", "Sadzba", "Preis", "Sazba"}
	wAmount            = phrase{"Amount", "Suma", "Betrag", "Částka"}
	wRatcheted         = phrase{"set by an earlier peak", "podľa skoršej špičky", "nach früherer Spitze", "podle dřívější špičky"}
	wCounterEvents     = phrase{
		"Irregular counter readings",
		"Nezvyčajné stavy počítadla",
		"Auffällige Zählerstände",
		"Neobvyklé stavy počítadla",
	}
	wReadingBefore = phrase{"Reading before", "Predchádzajúci stav", "Vorheriger Stand", "Předchozí stav"}
)
